// The compressor of RFC 3095 and its relatives. A packet is observed, measured against the
// references, given the smallest header that fits, and written.
import { EspTrailer } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { ABSENT, AckType, type Feedback } from '../feedback.ts';
import { type CompressorState, CompressorWindow, Need } from '../framework/compressor-window.ts';
import { type HeaderWriter, PacketType } from '../framework/header.ts';
import type {
  CompressorChannel,
  CompressorContext,
  Predecessor,
  Profile,
} from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { ReferenceSchedule } from './reference-schedule.ts';
import { writeDynamicChain, writeStaticChain } from './chains.ts';
import { atLevel, Change, EXTENSION_3_FIELDS } from './changes.ts';
import { chooseFormat, Demand } from './chooser.ts';
import { CompressedHeader } from './compressed-header.ts';
import { CompressorFastPath } from './compressor-fast-path.ts';
import { CompressorMode } from './compressor-mode.ts';
import { CoverageTracker, ruleOfChain } from './coverage.ts';
import { writeExtension3 } from './extension3.ts';
import { Cce, familyOf, Field } from './formats.ts';
import { headerCrc } from './header-crc.ts';
import { EMPTY_LIST } from './items.ts';
import { ListWriters } from './list-writer.ts';
import {
  countersShareHighBits,
  measure,
  measureTs,
  takeValues,
  Tracked,
  trackedFields,
} from './measure.ts';
import { Observer } from './observer.ts';
import { COMPRESSED_LEVELS, CoverageRule, type HeaderState, NO_LEVEL } from './state.ts';
import { writeTail } from './tail.ts';
import type { Variant } from './variant.ts';

const IR_WITH_DYNAMIC_CHAIN = PacketType.Ir | 1;

// Each holds the packet at hand only, so all contexts share them.
const values = new Int32Array(Tracked.Count);
const demand = new Demand();
const header = new CompressedHeader();

export class V1Compressor implements CompressorContext {
  readonly fastPath: CompressorFastPath;
  readonly window: CompressorWindow;

  private readonly modes: CompressorMode;
  private readonly lists: ListWriters;
  private readonly observer: Observer;
  private readonly headers: HeaderState;
  private readonly coverage: CoverageTracker | undefined;

  private readonly schedule = new ReferenceSchedule();
  /** The reference from which the counters of extension headers have kept their high bits. */
  private countersCloseSince = 0;
  /** The most jitter that the decompressor has reported, in TIME_STRIDEs. */
  private reportedJitter = 0;

  constructor(
    readonly profile: Profile,
    private readonly variant: Variant,
    private readonly channel: CompressorChannel,
    cid: number,
    predecessor: Predecessor | undefined,
    packet: Packet,
  ) {
    const { settings, peer } = channel;
    const fields = trackedFields(variant, settings.timerBased);
    this.window = new CompressorWindow(fields, variant.snWidth, peer, predecessor !== undefined);
    this.modes = new CompressorMode(this.window, settings.mode === ModeId.Reliable);
    if (predecessor?.profile === profile) {
      this.modes.inherit(predecessor.mode, predecessor.modePending);
    }
    this.lists = new ListWriters(this.window);
    this.observer = new Observer(variant, channel, this.lists, packet, channel.firstSn(cid));
    this.headers = this.observer.state;
    const { window, modes, observer, schedule } = this;
    this.fastPath = new CompressorFastPath(variant, channel, window, modes, observer, schedule);
    // rohc-lib takes a bare empty list for "unchanged", even from the CID's last flow.
    for (let level = 0; predecessor && settings.rohcLib && level < packet.levels; level++) {
      if (!this.headers.levels[level].v4) this.lists.change(level, EMPTY_LIST);
    }
    this.coverage = variant.isLite ? new CoverageTracker() : undefined;
  }

  get state(): CompressorState {
    return this.window.state;
  }

  get mode(): ModeId {
    return this.modes.mode;
  }

  get modePending(): boolean {
    return this.modes.isPending;
  }

  compress(packet: Packet, out: HeaderWriter, nowMs: number): number {
    const { variant, headers, window, modes } = this;
    let changes = this.observer.observe(packet, nowMs);
    if (changes & (EXTENSION_3_FIELDS | Need.Dynamic)) headers.forgetStaticCrcs();
    if (this.coverage) changes |= this.observeCoverage(this.coverage, packet);
    if (packet.hasExtensions && !countersShareHighBits(headers, this.observer.reference)) {
      this.countersCloseSince = window.sent;
    }
    takeValues(variant, headers, nowMs, values);

    let unsure = window.unsure | changes;
    const { isOneWay } = modes;
    if (isOneWay && window.refreshDue(nowMs)) unsure |= Need.Static;
    else if (isOneWay && window.dynamicRefreshDue) unsure |= Need.Dynamic;
    this.lists.withGeneration =
      modes.mode !== ModeId.Reliable || modes.isPending || this.channel.settings.rohcLib;

    const usesChain =
      (unsure & (Need.Static | Need.Dynamic)) !== 0 || !this.choose(unsure, changes);
    const withStatic = (unsure & Need.Static) !== 0 || window.mayHoldPredecessor;
    if (usesChain) changes |= this.writeChains(packet, out, withStatic);
    else this.writeCompressed(packet, out, unsure);
    const isReference = usesChain || header.base.crc !== undefined;
    if (isReference) this.record(changes, usesChain, nowMs);
    else this.schedule.count(1);
    this.fastPath.followsReference = changes === 0 || isReference;
    return this.writePayload(packet, out, usesChain ? -1 : unsure);
  }

  receiveFeedback(feedback: Feedback): void {
    if (feedback.jitter !== ABSENT) {
      this.reportedJitter = Math.max(this.reportedJitter, feedback.jitter);
    }
    this.modes.receiveFeedback(feedback);
    if (feedback.ackType !== AckType.Ack) return;
    this.window.measure(Tracked.Sn, this.headers.sn, demand.sn);
    this.schedule.noteAck(demand.sn.max);
  }

  private observeCoverage(tracker: CoverageTracker, packet: Packet): number {
    const length = packet.transportEnd - packet.transportAt;
    const unsure = (this.window.unsure & Change.Coverage) !== 0;
    return tracker.observe(this.headers, length, unsure) ? Change.Coverage : 0;
  }

  /** Sets the format of `header`, or returns false if none will do. */
  private choose(unsure: number, changes: number): boolean {
    const { variant, headers, window } = this;
    const reliable = this.modes.mode === ModeId.Reliable;
    measure(window, headers, values, unsure, demand);
    if (variant.hasRtp) measureTs(window, headers, values, unsure, this.jitterMs(), demand);
    const strong = reliable ? this.wantsReference(unsure, changes) : this.wantsStrongCrc();
    demand.minCrcBits = strong ? 7 : 0;
    const hasId = headers.idLevel !== NO_LEVEL;
    const { rohcLib } = this.channel.settings;
    // rohc-lib refuses IP-ID bits that no header needs, and misplaces I2 after an outer TOS or TTL.
    demand.avoidsShortExtensions = rohcLib && !variant.hasRtp && !hasId;
    if (rohcLib && !demand.outerId.isZero && unsure & (Change.Tos | Change.Ttl)) return false;
    const family = familyOf(variant.hasRtp, hasId, reliable);
    return chooseFormat(variant, family, demand, header);
  }

  private jitterMs(): number {
    const { settings, peer } = this.channel;
    const { timeStride } = this.headers;
    return Math.max(settings.jitterMs, this.reportedJitter * timeStride) + peer.clockMs;
  }

  private wantsReference(unsure: number, changes: number): boolean {
    return (unsure & Change.Coverage) !== 0 || this.schedule.isDue(unsure, changes, demand.sn.max);
  }

  /**
   * A gap in the sequence numbers that was there before the compressor goes with a 7-bit CRC. So a
   * gap under a 3-bit CRC means loss on the link, and a decompressor may guess at its length.
   */
  private wantsStrongCrc(): boolean {
    return this.observer.snStep !== 1 || this.window.wantsStrongCrc;
  }

  /** Returns the changes that the chain itself makes. */
  private writeChains(packet: Packet, out: HeaderWriter, withStatic: boolean): number {
    const { variant, headers } = this;
    out.beginIr(withStatic ? IR_WITH_DYNAMIC_CHAIN : PacketType.IrDyn, variant.id);
    if (withStatic) writeStaticChain(out, variant, headers);
    const { timerBased } = this.channel.settings;
    writeDynamicChain(out, variant, headers, this.lists, this.modes.mode, timerBased);
    out.endIr();
    if (!variant.isLite) return 0;

    const before = headers.coverageRule;
    headers.coverageRule = ruleOfChain(headers.coverage, packet.transportEnd - packet.transportAt);
    return headers.coverageRule === before ? 0 : Change.Coverage;
  }

  private writeCompressed(packet: Packet, out: HeaderWriter, unsure: number): void {
    const { variant, headers, lists } = this;
    const { base, extension, hasExtension3, values: fields } = header;
    fields[Field.Sn] = headers.sn;
    fields[Field.Ts] = values[demand.tsIsScaled ? Tracked.ScaledTs : Tracked.Ts];
    const { idLevel } = headers;
    const hasOffset = idLevel !== NO_LEVEL && !headers.levels[idLevel].sid;
    fields[Field.Id] = hasOffset ? values[Tracked.IdOffset + idLevel] : 0;
    fields[Field.OuterId] = values[Tracked.IdOffset];
    fields[Field.Marker] = headers.marker ? 1 : 0;
    fields[Field.HasExtension] = extension || hasExtension3 ? 1 : 0;
    if (base.crc)
      fields[Field.Crc] = headerCrc(base.crc, variant, headers, packet.bytes, packet.start);

    const cce = this.coverage?.cce(headers, (unsure & Change.Coverage) !== 0) ?? Cce.None;
    if (cce !== Cce.None) out.type(cce);
    base.layout.write(out, fields, hasExtension3 ? header.extension3Bits : extension?.widths);
    extension?.write(out, fields);
    if (hasExtension3) {
      header.mode = this.modes.mode;
      header.tsIsScaled = demand.tsIsScaled;
      header.counters.bits.fill(
        ((this.window.trusted - this.countersCloseSince) | 0) >= 0 ? 7 : 31,
      );
      writeExtension3(out, variant.hasRtp, header, headers, lists, unsure);
    }
    const hasCoverage = cce !== Cce.None || headers.coverageRule === CoverageRule.Present;
    writeTail(out, headers, lists, unsure, hasCoverage);
  }

  private record(changes: number, usedChain: boolean, nowMs: number): void {
    const { window, modes } = this;
    window.mark(changes);
    window.record(values, modes.isSecure);
    // Only RTP's dynamic chain has a Mode field, so the ACK of another cannot end a transition.
    if (usedChain && modes.isPending && !this.variant.hasRtp) window.mark(Change.Mode);
    this.observer.reference.capture(this.headers, nowMs);
    this.schedule.noteReference(changes);
  }

  /**
   * Returns the octets that the ROHC header stands for.
   * @param carried the changes that the header has carried
   */
  private writePayload(packet: Packet, out: HeaderWriter, carried: number): number {
    const { bytes, start, end, transportEnd } = packet;
    const size = this.headers.size(this.variant);
    const level = packet.inNullEsp ? this.headers.espLevel : NO_LEVEL;
    if (
      level === NO_LEVEL ||
      level >= COMPRESSED_LEVELS ||
      atLevel(carried, level) & Change.Extensions
    ) {
      out.payload(bytes, start + size, end);
      return size;
    }
    // Where the ESP item is left out, so are padding and next header (RFC 3095 §5.8.4.3).
    out.copy(bytes, start + size, transportEnd);
    out.u8(bytes[end - EspTrailer.PadLength]);
    out.copy(bytes, end - EspTrailer.Icv, end);
    return size + bytes[end - EspTrailer.PadLength] + 1;
  }
}
