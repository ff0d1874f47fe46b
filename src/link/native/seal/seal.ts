// Authentication: HMAC-SHA-256, cut to 80 bits as in SRTP (RFC 3711), with a counter.
//
//   | 11001ssB | tag (10) | counter, low (4) | [counter, high (4) | origin (4)] | body, padded |
import { timingSafeEqual } from 'node:crypto';
import { copyBytes, readI32, sameBytes, writeI32 } from '../../../packet/bytes.ts';
import type { LinkDropReason } from '../../core/drops.ts';
import type { NativeContext } from '../instance/context.ts';
import {
  FirstOctet,
  ORIGIN_LENGTH,
  Scope,
  sealLength,
  SealOffset,
  TAG_LENGTH,
} from '../wire/format.ts';
import type { Frame } from '../wire/frame.ts';
import { Hmac } from './hmac.ts';
import { ReplayWindow } from './replay.ts';

const LOW_RANGE = 2 ** 32;
const STAMPS_PER_MS = 1024;
const UNBOUND = new Uint8Array(0);

/** The seal's first octet and the high half of its counter. */
const preamble = new Uint8Array(5);
const hmac = new Hmac();
const computedTag = new Uint8Array(TAG_LENGTH);
const receivedTag = new Uint8Array(TAG_LENGTH);

/** The seal is at `bytes[at]`, straight after the medium's header. The tag lasts until the next call. */
function computeTag(
  { settings }: NativeContext,
  binding: Uint8Array,
  counter: number,
  bytes: Uint8Array,
  at: number,
  end: number,
): Uint8Array {
  preamble[0] = bytes[at];
  writeI32(preamble, 1, Math.floor(counter / LOW_RANGE));
  hmac.begin(settings.key!);
  hmac.add(preamble);
  hmac.add(binding);
  const { headroom, stableHeader } = settings.medium;
  hmac.add(bytes, at - headroom, at - headroom + stableHeader);
  hmac.add(bytes, at + SealOffset.CounterLow, end);
  hmac.finish(computedTag, 0, TAG_LENGTH);
  return computedTag;
}

export function currentStamp(context: NativeContext): number {
  return Math.floor(context.io.wallClockMs()) * STAMPS_PER_MS;
}

export function lowCounterOf({ bytes, start }: Frame): number {
  return readI32(bytes, start + SealOffset.CounterLow) >>> 0;
}

/** Seals a stream of frames. `binding` is authenticated with each, but not sent. */
export class Sealer {
  readonly length: number;
  /** The last one used. */
  counter = 0;

  constructor(
    private readonly context: NativeContext,
    private readonly scope: Scope,
    private readonly binding: Uint8Array = UNBOUND,
  ) {
    this.length = sealLength(scope);
  }

  seal(bytes: Uint8Array, at: number, end: number, bare: boolean): void {
    const { context, scope } = this;
    this.counter++;
    if (scope === Scope.Stamped) {
      this.counter = Math.max(this.counter, currentStamp(context));
      writeI32(bytes, at + SealOffset.CounterHigh, Math.floor(this.counter / LOW_RANGE));
      copyBytes(context.ids.instance, 0, ORIGIN_LENGTH, bytes, at + SealOffset.Origin);
    }
    bytes[at] = FirstOctet.Seal | (scope << 1) | (bare ? FirstOctet.SealBare : 0);
    writeI32(bytes, at + SealOffset.CounterLow, this.counter % LOW_RANGE);
    bytes.set(computeTag(context, this.binding, this.counter, bytes, at, end), at + SealOffset.Tag);
  }
}

function hasTag(
  context: NativeContext,
  binding: Uint8Array,
  counter: number,
  frame: Frame,
): boolean {
  const { bytes, start, end } = frame;
  copyBytes(bytes, start + SealOffset.Tag, start + SealOffset.Tag + TAG_LENGTH, receivedTag, 0);
  return timingSafeEqual(receivedTag, computeTag(context, binding, counter, bytes, start, end));
}

/** Control frames are bound to nothing: the IDs inside them tell a replay. */
export function isSealedControl(context: NativeContext, frame: Frame): boolean {
  return frame.scope === Scope.Control && hasTag(context, UNBOUND, lowCounterOf(frame), frame);
}

/** Verifies the stream of one `Sealer`. */
export class Verifier {
  private readonly window: ReplayWindow;

  /** Counters up to `floor` count as seen. */
  constructor(
    private readonly context: NativeContext,
    floor: number,
    private readonly binding: Uint8Array = UNBOUND,
  ) {
    this.window = new ReplayWindow(floor);
  }

  /** Undefined for a frame that is authentic and new, which it then no longer is. */
  refusal(frame: Frame): LinkDropReason | undefined {
    const counter = this.counterOf(frame);
    if (!hasTag(this.context, this.binding, counter, frame)) return 'unauthenticated';
    return this.isReflected(frame) || !this.window.admit(counter) ? 'replayed' : undefined;
  }

  /** Unless the high half is sent, the counter is the nearest to the last (as in RFC 4303 §2.2.1). */
  private counterOf(frame: Frame): number {
    const low = lowCounterOf(frame);
    if (frame.scope === Scope.Stamped) {
      return readI32(frame.bytes, frame.start + SealOffset.CounterHigh) * LOW_RANGE + low;
    }
    const { highest } = this.window;
    return highest + ((low - highest) | 0);
  }

  private isReflected({ scope, bytes, start }: Frame): boolean {
    const { instance } = this.context.ids;
    const originAt = start + SealOffset.Origin;
    return scope === Scope.Stamped && sameBytes(bytes, originAt, instance, 0, ORIGIN_LENGTH);
  }
}
