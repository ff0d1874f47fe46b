// Hands a compressor context's flow to the fast path, and catches up (see ../steady/pattern.ts).
import { Spread } from '../encoding/lsb.ts';
import type { CompressorWindow } from '../framework/compressor-window.ts';
import type { CompressorChannel } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { type FastPathContext, type Pattern, Trait } from '../steady/pattern.ts';
import type { ReferenceSchedule } from './reference-schedule.ts';
import type { CompressorMode } from './compressor-mode.ts';
import { takeValues, Tracked } from './measure.ts';
import type { Observer } from './observer.ts';
import { describePattern, hasPlainShape, rewind } from './pattern.ts';
import type { HeaderState } from './state.ts';
import type { Variant } from './variant.ts';

const MAX_FAST_PACKETS = 1 << 20;

// Each is used within one call, so all contexts share them.
const sn = new Spread(32);
const values = new Int32Array(Tracked.Count);

export class CompressorFastPath implements FastPathContext {
  /** Whether the last packet was a reference, or could be inferred from one. */
  followsReference = false;

  constructor(
    private readonly variant: Variant,
    private readonly channel: CompressorChannel,
    private readonly window: CompressorWindow,
    private readonly modes: CompressorMode,
    private readonly observer: Observer,
    private readonly schedule: ReferenceSchedule,
  ) {}

  describe(pattern: Pattern): boolean {
    const { variant, window, modes, observer } = this;
    const headers = observer.state;
    if (window.unsure !== 0 || !this.followsReference || window.wantsStrongCrc) return false;
    if (!hasPlainShape(variant, headers) || !observer.isSettled) return false;
    window.measure(Tracked.Sn, headers.sn, sn);
    if (sn.min < 0) return false;

    const reliable = modes.mode === ModeId.Reliable;
    const level = headers.levels[0];
    pattern.sn = headers.sn;
    pattern.ts = headers.ts;
    pattern.id = level.id;
    pattern.repetitions = this.channel.peer.repetitions;
    pattern.refreshedMs = window.lastIrMs;
    describePattern(variant, headers, reliable, pattern);
    if (modes.isOneWay) pattern.traits |= Trait.Timed;
    if (level.sid || !observer.mayUseSid) pattern.traits |= Trait.IdMayRepeat;

    const { rohcLib } = this.channel.settings;
    const beforeWrap = packetsBeforeWrap(variant, headers, rohcLib);
    const ahead = reliable ? this.packetsWithoutCrc(sn.max, pattern) : this.uo0PacketsAhead(sn.max);
    pattern.packets = Math.min(ahead, beforeWrap);
    const renews = reliable && ahead < Math.min(beforeWrap, packetsWithin(variant, 7, sn.max));
    if (renews) pattern.traits |= Trait.Renews;
    return renews || pattern.packets > 0;
  }

  catchUp(pattern: Pattern): void {
    const { variant, window } = this;
    const headers = this.observer.state;
    const { packets, repetitions, lastMs } = pattern;
    this.observer.skip(pattern);
    headers.marker = false;
    if (pattern.traits & Trait.Reliable) {
      rewind(headers, pattern, 0);
      this.schedule.count(packets);
      return;
    }
    // Each was a reference, but only the last few still count.
    const kept = Math.min(packets, repetitions);
    for (let back = kept - 1; back >= 0; back--) {
      rewind(headers, pattern, back);
      takeValues(variant, headers, lastMs, values);
      if (back === kept - 1) window.skip(packets - kept, values[0]);
      window.push(values);
      window.assumeOneOfLast(repetitions);
    }
    if (pattern.traits & Trait.Timed) window.countTowardsRefresh(packets);
    this.observer.reference.capture(headers, lastMs);
    this.schedule.noteReference(0);
  }

  renew({ lastMs }: Pattern): void {
    const headers = this.observer.state;
    takeValues(this.variant, headers, lastMs, values);
    this.window.push(values);
    this.observer.reference.capture(headers, lastMs);
    this.schedule.noteReference(0);
  }

  private packetsWithoutCrc(snDistance: number, pattern: Pattern): number {
    const { rohcLib } = this.channel.settings;
    const inOneForm = chooseReliableForm(this.variant, snDistance, rohcLib, pattern);
    return Math.max(Math.min(this.schedule.packetsBeforeReference(snDistance), inOneForm), 0);
  }

  private uo0PacketsAhead(snDistance: number): number {
    const { window, modes } = this;
    if (modes.isSecure || snDistance >= this.channel.peer.repetitions) return 0;
    return modes.isOneWay ? window.packetsUntilRefresh : MAX_FAST_PACKETS;
  }
}

/**
 * Picks the header without a CRC that the slow path would, for the packet after one whose sequence
 * number is this far from the acknowledged reference. Returns for how many packets it would.
 */
function chooseReliableForm(
  variant: Variant,
  distance: number,
  rohcLib: boolean,
  pattern: Pattern,
): number {
  const room = packetsWithin(variant, 6, distance);
  if (room > 0) return room;
  // R-0-CRC has seven bits, and is shorter than any R-1 with an extension.
  if (packetsWithin(variant, 7, distance) > 0 || !(pattern.traits & Trait.KnowsR1) || rohcLib)
    return 0;
  const fitsExtension0 = packetsWithin(variant, 9, distance) > 0;
  pattern.traits |= fitsExtension0 ? Trait.SendsExtension0 : Trait.SendsExtension3;
  return packetsWithin(variant, fitsExtension0 ? 9 : 14, distance);
}

function packetsWithin(variant: Variant, snBits: number, distance: number): number {
  return (1 << snBits) - 1 - variant.snLsbOffset(snBits) - distance;
}

/** A timestamp is sent when it wraps or strays 2^31 from the reference; for rohc-lib, also when the SN wraps. */
function packetsBeforeWrap(
  variant: Variant,
  { sn, ts, tsStride }: HeaderState,
  rohcLib: boolean,
): number {
  if (!variant.hasRtp) return MAX_FAST_PACKETS;
  if (tsStride >= 1 << 17) return 0;
  return (
    Math.min(Math.floor((~ts >>> 0) / tsStride), rohcLib ? ~sn & 0xffff : MAX_FAST_PACKETS) | 0
  );
}
