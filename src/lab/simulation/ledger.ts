// Follows each packet from one tunnel to the other, to tell the link's faults from our own.
import { sameBytes } from '../../packet/bytes.ts';
import { Packet, Reach } from '../../packet/packet.ts';

/** A packet's fate only ever moves down this list. */
export const enum Fate {
  Underway,
  /** The sending end put it into no frame. */
  Withheld,
  /** It arrived and did not come out. */
  Undelivered,
  /** The same, but bit errors had hit its frame. */
  Discarded,
  /** The channel lost its frame, or one of its segments. */
  Lost,
  Wrong,
  /** It came out with the right headers, and with the channel's bit errors in its payload. */
  DamagedPayload,
  Delivered,
}

export const FATE_NAMES = [
  'underway',
  'withheld',
  'undelivered',
  'discarded',
  'lost',
  'wrong',
  'damaged_payload',
  'delivered',
] as const;

export class Entry {
  fate = Fate.Underway;
  /** The headers that were compressed, and what they became. */
  headerBytesIn = 0;
  headerBytesOut = 0;
  hitByBitErrors = false;
  arrivedMs = 0;

  constructor(
    readonly bytes: Uint8Array,
    readonly sentMs: number,
  ) {}
}

export class Ledger {
  /** Each delivery with a wrong header counts, even one of a packet that also came out right. */
  wrong = 0;
  /** Further deliveries of packets that had come out already. */
  duplicates = 0;
  totalDelayMs = 0;
  maxDelayMs = 0;

  private readonly counts = new Float64Array(FATE_NAMES.length);
  /** What has arrived lately, oldest first, and so may be what comes out next. */
  private readonly recent: Entry[] = [];
  private readonly parsed = new Packet(Reach.Tunnels);

  /** The receiver keeps a frame for at most `holdMs`. */
  constructor(private readonly holdMs: number) {}

  count(fate: Fate): number {
    return this.counts[fate];
  }

  open(bytes: Uint8Array, nowMs: number): Entry {
    this.counts[Fate.Underway]++;
    return new Entry(bytes, nowMs);
  }

  advance(entry: Entry, fate: Fate): void {
    if (fate <= entry.fate) return;
    this.counts[entry.fate]--;
    this.counts[fate]++;
    entry.fate = fate;
  }

  /** A frame with these packets, or with a segment of one, has reached the far end. */
  arrived(entries: readonly Entry[], damaged: boolean, nowMs: number): void {
    const { recent } = this;
    while (recent.length > 0 && recent[0].arrivedMs + this.holdMs < nowMs) recent.shift();
    for (const entry of entries) {
      entry.arrivedMs = nowMs;
      entry.hitByBitErrors ||= damaged;
      this.advance(entry, damaged ? Fate.Discarded : Fate.Undelivered);
      recent.push(entry);
    }
  }

  /** `bytes[start..end)` has come out of the far tunnel. */
  delivered(bytes: Uint8Array, start: number, end: number, nowMs: number): void {
    const entry = this.takeEqual(bytes, start, end);
    if (!entry) return this.deliveredAltered(bytes.subarray(start, end));
    if (entry.fate === Fate.Delivered) {
      this.duplicates++;
    } else {
      this.advance(entry, Fate.Delivered);
      this.totalDelayMs += nowMs - entry.sentMs;
      this.maxDelayMs = Math.max(this.maxDelayMs, nowMs - entry.sentMs);
    }
  }

  /** Of equal packets, it is the one with the best reason to come out: whole, and not out yet. */
  private takeEqual(bytes: Uint8Array, start: number, end: number): Entry | undefined {
    const { recent } = this;
    let found = -1;
    for (let index = 0; index < recent.length; index++) {
      const original = recent[index].bytes;
      if (original.length !== end - start) continue;
      if (!sameBytes(original, 0, bytes, start, original.length)) continue;
      if (found < 0 || recent[index].fate < recent[found].fate) found = index;
      if (recent[found].fate === Fate.Undelivered) break;
    }
    if (found < 0) return undefined;
    return found === recent.length - 1 ? recent.pop() : recent.splice(found, 1)[0];
  }

  private deliveredAltered(packet: Uint8Array): void {
    let closest: Entry | undefined;
    let mostAlike = -1;
    for (const entry of this.recent) {
      // Of equal packets, one that has yet to come out goes before one that has.
      const alike = 2 * equalBytesFromEnd(entry.bytes, packet) + Number(entry.fate < Fate.Lost);
      if (alike >= mostAlike) [closest, mostAlike] = [entry, alike];
    }
    if (closest?.hitByBitErrors && this.hasHeadersOf(closest, packet)) {
      return this.advance(closest, Fate.DamagedPayload);
    }
    this.wrong++;
    if (closest) this.advance(closest, Fate.Wrong);
  }

  private hasHeadersOf({ bytes, headerBytesIn }: Entry, packet: Uint8Array): boolean {
    // IP headers count as such even where the profile in use carried them as payload.
    this.parsed.parse(bytes, 0, bytes.length);
    const length = Math.max(headerBytesIn, this.parsed.transportAt);
    return packet.length === bytes.length && sameBytes(bytes, 0, packet, 0, length);
  }
}

/** Payloads survive a wrong header, even one of another length, and so tell which packet it was. */
function equalBytesFromEnd(a: Uint8Array, b: Uint8Array): number {
  let equal = 0;
  for (let back = Math.min(a.length, b.length); back > 0; back--) {
    if (a[a.length - back] === b[b.length - back]) equal++;
  }
  return equal;
}
