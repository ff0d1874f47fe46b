// Follows each packet from one tunnel to the other, to tell the link's faults from our own. It
// never sees a frame: it is told which packets were in those that were lost, and that arrived.
import { sameBytes } from '../packet/bytes.ts';
import { Packet, Reach } from '../packet/packet.ts';

/** A packet's fate only ever moves down this list. */
export const enum Fate {
  /** The sending end put it into no frame, or its frame is still on the way. */
  Withheld,
  /** It arrived and did not come out. */
  Undelivered,
  /** The same, but bit errors had hit its frame. */
  Discarded,
  /** The channel lost its frame, or one of its frames. */
  Lost,
  Wrong,
  /** It came out with the right headers, and with the channel's bit errors in its payload. */
  DamagedPayload,
  Delivered,
}

export const FATE_NAMES = [
  'withheld',
  'undelivered',
  'discarded',
  'lost',
  'wrong',
  'damaged_payload',
  'delivered',
] as const;

/** A sender that drops packets leaves them waiting. Past this many, the oldest are forgotten. */
const MAX_WAITING = 250_000;

/** Bounds the search. A receiver holds back fewer packets than these 512 full bundles. */
const MAX_ARRIVALS = 32_768;

export class PacketRecord {
  fate = Fate.Withheld;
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

export class DeliveryCounter {
  /** Each delivery with a wrong header counts, even one of a packet that also came out right. */
  wrong = 0;
  /** Further deliveries of packets that had come out already. */
  duplicates = 0;
  totalDelayMs = 0;
  maxDelayMs = 0;

  private readonly counts = new Float64Array(FATE_NAMES.length);
  /** What the sender has been given and has not yet taken up, by content. */
  private readonly waiting = new Map<string, PacketRecord[]>();
  /** The newest of those is kept apart, since it is usually taken at once and keys are costly. */
  private newest: PacketRecord | undefined;
  /** What has arrived lately, oldest first, and so may be what comes out next. */
  private readonly arrivals: PacketRecord[] = [];
  private readonly parsed = new Packet(Reach.Tunnels);

  /** The receiver keeps a frame for at most `holdMs`. */
  constructor(private readonly holdMs: number) {}

  count(fate: Fate): number {
    return this.counts[fate];
  }

  /** The packet has entered the near tunnel. The record keeps `bytes`. */
  sent(bytes: Uint8Array, nowMs: number): PacketRecord {
    const { waiting, newest } = this;
    if (waiting.size === MAX_WAITING) waiting.delete(waiting.keys().next().value!);
    if (newest) addTo(waiting, keyOf(newest.bytes), newest);
    this.counts[Fate.Withheld]++;
    return (this.newest = new PacketRecord(bytes, nowMs));
  }

  /** The record of a packet that the sender puts into frames. It may take them in any order. */
  take(bytes: Uint8Array, headerBytesIn = 0, headerBytesOut = 0): PacketRecord | undefined {
    const record = this.removeWaiting(bytes);
    if (record) [record.headerBytesIn, record.headerBytesOut] = [headerBytesIn, headerBytesOut];
    return record;
  }

  /** The sender holds nothing, so it has dropped all that it has not taken. */
  forgetWaiting(): void {
    if (this.waiting.size > 0) this.waiting.clear();
    this.newest = undefined;
  }

  /** The channel has lost a frame with these packets, or with a part of one. */
  lost(records: readonly PacketRecord[]): void {
    for (const record of records) this.advance(record, Fate.Lost);
  }

  /** Such a frame has reached the far end. */
  arrived(records: readonly PacketRecord[], damaged: boolean, nowMs: number): void {
    const { arrivals } = this;
    while (arrivals.length > 0 && arrivals[0].arrivedMs + this.holdMs < nowMs) arrivals.shift();
    for (const record of records) {
      record.arrivedMs = nowMs;
      record.hitByBitErrors ||= damaged;
      this.advance(record, damaged ? Fate.Discarded : Fate.Undelivered);
      if (arrivals.push(record) > MAX_ARRIVALS) arrivals.shift();
    }
  }

  /** The packet has come out of the far tunnel. */
  delivered(packet: Uint8Array, nowMs: number): void {
    const record = this.removeEqual(packet);
    if (!record) return this.deliveredAltered(packet);
    if (record.fate === Fate.Delivered) {
      this.duplicates++;
    } else {
      this.advance(record, Fate.Delivered);
      this.totalDelayMs += nowMs - record.sentMs;
      this.maxDelayMs = Math.max(this.maxDelayMs, nowMs - record.sentMs);
    }
  }

  private advance(record: PacketRecord, fate: Fate): void {
    if (fate <= record.fate) return;
    this.counts[record.fate]--;
    this.counts[fate]++;
    record.fate = fate;
  }

  private removeWaiting(bytes: Uint8Array): PacketRecord | undefined {
    const { waiting, newest } = this;
    const equal = waiting.size > 0 && waiting.get(keyOf(bytes));
    if (equal) {
      if (equal.length === 1) waiting.delete(keyOf(bytes));
      return equal.shift();
    }
    if (!newest || !areEqual(newest.bytes, bytes)) return undefined;
    this.newest = undefined;
    return newest;
  }

  /** Of equal packets, it is the one with the best reason to come out: whole, and not out yet. */
  private removeEqual(packet: Uint8Array): PacketRecord | undefined {
    const { arrivals } = this;
    let found = -1;
    for (let index = 0; index < arrivals.length; index++) {
      const { bytes, fate } = arrivals[index];
      if (!areEqual(bytes, packet)) continue;
      if (found < 0 || fate < arrivals[found].fate) found = index;
      if (fate === Fate.Undelivered) break;
    }
    if (found < 0) return undefined;
    return found === arrivals.length - 1 ? arrivals.pop() : arrivals.splice(found, 1)[0];
  }

  private deliveredAltered(packet: Uint8Array): void {
    let closest: PacketRecord | undefined;
    let mostAlike = -1;
    for (const record of this.arrivals) {
      // Of equal packets, one that has yet to come out goes before one that has.
      const alike = 2 * equalBytesFromEnd(record.bytes, packet) + Number(record.fate < Fate.Lost);
      if (alike >= mostAlike) [closest, mostAlike] = [record, alike];
    }
    if (closest?.hitByBitErrors && this.hasHeadersOf(closest, packet)) {
      return this.advance(closest, Fate.DamagedPayload);
    }
    this.wrong++;
    if (closest) this.advance(closest, Fate.Wrong);
  }

  private hasHeadersOf({ bytes, headerBytesIn }: PacketRecord, packet: Uint8Array): boolean {
    // IP headers count as such even where the profile in use carried them as payload.
    this.parsed.parse(bytes, 0, bytes.length);
    const length = Math.max(headerBytesIn, this.parsed.transportAt);
    return packet.length === bytes.length && sameBytes(bytes, 0, packet, 0, length);
  }
}

function areEqual(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && Buffer.compare(a, b) === 0;
}

/** Payloads survive a wrong header, even one of another length, and so tell which packet it was. */
function equalBytesFromEnd(a: Uint8Array, b: Uint8Array): number {
  let equal = 0;
  for (let back = Math.min(a.length, b.length); back > 0; back--) {
    if (a[a.length - back] === b[b.length - back]) equal++;
  }
  return equal;
}

/** The same for equal bytes. */
export function keyOf({ buffer, byteOffset, length }: Uint8Array): string {
  return Buffer.from(buffer, byteOffset, length).toString('latin1');
}

export function addTo<Item>(groups: Map<string, Item[]>, key: string, item: Item): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}
