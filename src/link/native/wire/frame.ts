import { copyBytes, readU16, writeU16 } from '../../../packet/bytes.ts';
import { TrafficClass } from '../../../queue/classes.ts';
import { appendCheck, checkGuarded, endsInCheck } from './checks.ts';
import {
  CHECK_LENGTH,
  ControlOffset,
  FirstOctet,
  FragmentFlag,
  GROUP_HEADER_LENGTH,
  GUARD_LENGTH,
  GuardOffset,
  LAST_FRAGMENT_HEADER,
  LONG_ENTRY,
  MAX_BUNDLE_PACKETS,
  MAX_ENTRY_LENGTH,
  Scope,
  sealLength,
  SEQUENCE_MASK,
  VERBATIM_HEADER_LENGTH,
  WIRE_VERSION,
} from './format.ts';

export const enum FrameKind {
  /** `count` compressed packets, or a fragment of one. */
  Compressed,
  /** One IP packet as it was. */
  Uncompressed,
  /** One whole Ethernet frame, from a TAP. */
  Ethernet,
  /** One control message, or a fragment of one. */
  Control,
  // The rest hold nothing that can be used.
  Malformed,
  Damaged,
  UnknownVersion,
}

export const ABSENT = -1;

/**
 * A view of one frame, reused from each to the next. Parsing needs no state, key or settings, so it
 * verifies neither a seal nor a guard.
 */
export class Frame {
  bytes: Uint8Array = new Uint8Array(0);
  kind = FrameKind.Malformed;
  /** The payload as it was given, padding included. */
  start = 0;
  end = 0;
  scope = Scope.None;
  /** Present on the sender's broadcast channel. */
  groupEpoch = ABSENT;
  /** Present in any lane but the default: its octet, less the flag for a bare packet. */
  lane = ABSENT;
  guardAt = ABSENT;
  /** Present in a fragment: its flags. */
  fragment = ABSENT;
  /** Where the padding starts. */
  bodyEnd = 0;
  /** The contents are `bytes[starts[i]..ends[i])`, for each `i` below `count`. */
  count = 0;
  readonly starts = new Int32Array(MAX_BUNDLE_PACKETS);
  readonly ends = new Int32Array(MAX_BUNDLE_PACKETS);

  /** Reads a frame's payload. `bare`: the medium's header has said that it is a bare packet. */
  parse(bytes: Uint8Array, start: number, end: number, bare: boolean): FrameKind {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    this.scope = Scope.None;
    this.groupEpoch = this.lane = this.guardAt = this.fragment = ABSENT;
    this.count = 0;
    return (this.kind = bare ? this.readPacket(start, end) : this.readSealed(start));
  }

  /** Of its lane. */
  get trafficClass(): TrafficClass {
    return this.lane === ABSENT ? TrafficClass.Default : this.lane & 3;
  }

  // The guard's fields, if there is one.

  get sequence(): number {
    return readU16(this.bytes, this.guardAt) & SEQUENCE_MASK;
  }

  get headerCheck(): number {
    return this.bytes[this.guardAt + GuardOffset.HeaderCheck];
  }

  get frameCheck(): number {
    return readU16(this.bytes, this.guardAt + GuardOffset.FrameCheck);
  }

  /** Whether the frame is whole and belongs to the channel that has this seed. */
  passesGuard(seed: number): boolean {
    return this.frameCheck === checkGuarded(seed, this.bytes, this.guardAt, this.bodyEnd);
  }

  private readSealed(at: number): FrameKind {
    if (at >= this.end) return FrameKind.Malformed;
    const first = this.bytes[at];
    if ((first & FirstOctet.TypeMask) !== FirstOctet.Seal) return this.readUnsealed(at);
    this.scope = (first >> 1) & 3;
    const next = at + sealLength(this.scope);
    return first & FirstOctet.SealBare ? this.readPacket(next, this.end) : this.readUnsealed(next);
  }

  private readUnsealed(at: number): FrameKind {
    if (at >= this.end) return FrameKind.Malformed;
    switch (this.bytes[at]) {
      case FirstOctet.Control:
        return this.readControl(at);
      case FirstOctet.Uncompressed:
        return this.readVerbatim(at, FrameKind.Uncompressed);
      case FirstOctet.Ethernet:
        return this.readVerbatim(at, FrameKind.Ethernet);
      case FirstOctet.Long:
        return this.readPacket(at + 1, this.end);
      case FirstOctet.Group:
        this.groupEpoch = readU16(this.bytes, at + 1);
        return this.readGuarded(at + GROUP_HEADER_LENGTH);
      default:
        return this.bytes[at] >= FirstOctet.Lane && this.bytes[at] < FirstOctet.Bundle
          ? this.readLane(at)
          : this.readInLane(at);
    }
  }

  private readLane(at: number): FrameKind {
    const first = this.bytes[at];
    this.lane = first & ~FirstOctet.LaneBare;
    if (this.trafficClass === TrafficClass.Default || at + 1 >= this.end)
      return FrameKind.Malformed;
    return first & FirstOctet.LaneBare
      ? this.readPacket(at + 1, this.end)
      : this.readInLane(at + 1);
  }

  private readInLane(at: number): FrameKind {
    return this.bytes[at] >= FirstOctet.Guard ? this.readGuarded(at) : this.readDelimited(at);
  }

  private readGuarded(at: number): FrameKind {
    const next = at + GUARD_LENGTH;
    if (next >= this.end || this.bytes[at] < FirstOctet.Guard) return FrameKind.Malformed;
    this.guardAt = at;
    const bare = this.bytes[at] & FirstOctet.GuardBare;
    return bare ? this.readPacket(next, this.end) : this.readDelimited(next);
  }

  /** A short packet, a fragment or a bundle. */
  private readDelimited(at: number): FrameKind {
    const { bytes } = this;
    const first = bytes[at++];
    if (first <= FirstOctet.MaxShort) return this.readPacket(at, at + first);
    if ((first & FirstOctet.TypeMask) === FirstOctet.Fragment) return this.readFragment(at - 1);
    const count = first - FirstOctet.Bundle + 1;
    if (count < 1 || count > MAX_BUNDLE_PACKETS) return FrameKind.Malformed;
    for (let left = count; left > 0; left--) {
      if (at + 1 >= this.end) return FrameKind.Malformed;
      const long = bytes[at] >= LONG_ENTRY;
      const length = long ? readU16(bytes, at) & MAX_ENTRY_LENGTH : bytes[at];
      at += long ? 2 : 1;
      if (!this.addContent(at, at + length)) return FrameKind.Malformed;
      at += length;
    }
    return FrameKind.Compressed;
  }

  private readFragment(at: number): FrameKind {
    const flags = (this.fragment = this.bytes[at] & ~FirstOctet.TypeMask);
    const isLast = flags & FragmentFlag.Last;
    const start = at + (isLast ? LAST_FRAGMENT_HEADER : 1);
    const kind = this.readPacket(start, isLast ? start + readU16(this.bytes, at + 1) : this.end);
    if (kind === FrameKind.Malformed || !(flags & FragmentFlag.Control)) return kind;
    return this.guardAt === ABSENT && this.lane === ABSENT
      ? FrameKind.Control
      : FrameKind.Malformed;
  }

  private readPacket(start: number, end: number): FrameKind {
    return this.addContent(start, end) ? FrameKind.Compressed : FrameKind.Malformed;
  }

  private readVerbatim(at: number, kind: FrameKind): FrameKind {
    const start = at + VERBATIM_HEADER_LENGTH;
    return this.readChecked(at, start, start + readU16(this.bytes, at + 1), kind);
  }

  private readControl(at: number): FrameKind {
    if (at + ControlOffset.Length >= this.end) return FrameKind.Malformed;
    const length = this.bytes[at + ControlOffset.Length];
    if (length <= ControlOffset.Length) return FrameKind.Malformed;
    const kind = this.readChecked(at, at, at + length, FrameKind.Control);
    if (kind !== FrameKind.Control) return kind;
    if (this.bytes[at + ControlOffset.Version] !== WIRE_VERSION) return FrameKind.UnknownVersion;
    return length < ControlOffset.Options ? FrameKind.Malformed : kind;
  }

  /** Content that is followed by a check over everything from `at`. */
  private readChecked(at: number, start: number, end: number, kind: FrameKind): FrameKind {
    if (end + CHECK_LENGTH > this.end || !this.addContent(start, end)) return FrameKind.Malformed;
    this.bodyEnd += CHECK_LENGTH;
    return endsInCheck(this.bytes, at, this.bodyEnd) ? kind : FrameKind.Damaged;
  }

  private addContent(start: number, end: number): boolean {
    if (start >= end || end > this.end) return false;
    this.starts[this.count] = start;
    this.ends[this.count++] = this.bodyEnd = end;
    return true;
  }
}

export const VERBATIM_OVERHEAD = VERBATIM_HEADER_LENGTH + CHECK_LENGTH;

/** Writes `source[start..end)` as it is, behind `type`, and returns the end. */
export function writeVerbatim(
  bytes: Uint8Array,
  at: number,
  type: number,
  source: Uint8Array,
  start: number,
  end: number,
): number {
  bytes[at] = type;
  writeU16(bytes, at + 1, end - start);
  copyBytes(source, start, end, bytes, at + VERBATIM_HEADER_LENGTH);
  return appendCheck(bytes, at, at + VERBATIM_HEADER_LENGTH + end - start);
}

export interface GuardFields {
  readonly groupEpoch: number;
  readonly sequence: number;
  readonly guardSeed: number;
}

/** Writes any group header and the guard at `at`, for the body that follows them up to `end`. */
export function writeGuard(
  bytes: Uint8Array,
  at: number,
  end: number,
  { groupEpoch, sequence, guardSeed }: GuardFields,
  bare: boolean,
  headerCheck: number,
): void {
  if (groupEpoch !== ABSENT) {
    bytes[at] = FirstOctet.Group;
    writeU16(bytes, at + 1, groupEpoch);
    at += GROUP_HEADER_LENGTH;
  }
  writeU16(bytes, at, sequence);
  bytes[at] |= FirstOctet.Guard | (bare ? FirstOctet.GuardBare : 0);
  bytes[at + GuardOffset.HeaderCheck] = headerCheck;
  writeU16(bytes, at + GuardOffset.FrameCheck, checkGuarded(guardSeed, bytes, at, end));
}
