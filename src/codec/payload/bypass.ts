// Keeps the codec from doing harm: flows that gain nothing are passed by, and trying is paid for.
import { readI32 } from '../../packet/bytes.ts';

const ENTRIES = 1024;
/** A flow is passed by after this many packets in a row that gained nothing. */
const MAX_MISSES = 8;
/** Gains before them allow for up to this many more. */
const MAX_GRACE = 24;
/** It is then tried after 16 packets, after 32 more, and so on up to 1024. */
const FIRST_PAUSE = 16;
const MAX_DOUBLINGS = 6;
/** A packet of this length says more, and costs more time, so it counts for half of the misses. */
const LONG = 256;

/** Octets that a channel may lose by trying: at first, for each that it carries, and at most. */
const FIRST_CREDIT = 4;
const CREDIT_RATE = 1 / 512;
const MAX_CREDIT = 1024;
/** And beyond that, for a packet that is seen to repeat. */
const OVERDRAFT = 16;

/** This much of a packet is searched for runs of four octets that its history has had before. */
const SAMPLE = 128;
const MIN_REPEATS = 8;
const RUNS = 4096;

const MULTIPLIER = 0x2c1b3c6d;

function hashOf(text: string, hash: number): number {
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), MULTIPLIER);
  return hash;
}

export class Bypass {
  /** What trying may still cost, ACKs included. */
  private credit = FIRST_CREDIT;

  // By a hash of the flow. One that takes another's entry starts afresh, so memory is fixed.
  private readonly owners = new Int32Array(ENTRIES);
  private readonly misses = new Int8Array(ENTRIES);
  private readonly pauses = new Uint16Array(ENTRIES);
  private readonly runs = new Uint16Array(RUNS);

  /** Of the packet at hand. */
  private entry = 0;
  private repeats = false;

  /**
   * Whether to try coding `bytes[start..end)`.
   * @param key that of its history
   */
  admits(
    flow: string,
    key: string,
    bytes: Uint8Array,
    start: number,
    payloadAt: number,
    end: number,
  ): boolean {
    const isBare = payloadAt === end;
    const length = end - start;
    this.earn(length * CREDIT_RATE);
    // Bare TCP ACKs, short messages and bulk data of one flow fare differently.
    const hash = hashOf(flow, isBare ? 1 : length < LONG ? 2 : 3);
    const entry = (this.entry = (hash >>> 16) % ENTRIES);
    if (this.owners[entry] !== hash) {
      this.owners[entry] = hash;
      this.misses[entry] = this.pauses[entry] = 0;
    }
    // A header that repeats now may soon be compressed away, so a payload is the better sign.
    const from = isBare ? start : payloadAt;
    const repeats = this.countRepeats(hashOf(key, 0), bytes, from, Math.min(end, from + SAMPLE));
    this.repeats = repeats >= MIN_REPEATS + (length >> 4);
    if (this.pauses[entry] === 0 || this.repeats) return true;
    this.pauses[entry]--;
    return false;
  }

  /**
   * Notes how the admitted packet fared.
   * @param gain the octets that coding saves, or would
   * @param isFair false while a history awaits its first ACK, when short packets cannot gain
   */
  record(length: number, gain: number, isFair: boolean): void {
    const { entry, misses, pauses } = this;
    if (gain > length >> 5) {
      misses[entry] = Math.max(-MAX_GRACE, Math.min(0, misses[entry]) - gain);
      pauses[entry] = 0;
    } else if (isFair || length >= LONG) {
      const weight = length >= LONG && misses[entry] < MAX_MISSES ? MAX_MISSES / 2 : 1;
      misses[entry] = Math.min(misses[entry] + weight, MAX_MISSES + MAX_DOUBLINGS);
      if (misses[entry] >= MAX_MISSES) pauses[entry] = FIRST_PAUSE << (misses[entry] - MAX_MISSES);
    }
  }

  /** Whether the admitted packet may be this much longer, so that it is learned. */
  affords(loss: number): boolean {
    return loss <= this.credit + (this.repeats ? OVERDRAFT : 0);
  }

  earn(octets: number): void {
    this.credit = Math.max(-MAX_CREDIT, Math.min(MAX_CREDIT, this.credit + octets));
  }

  private countRepeats(seed: number, bytes: Uint8Array, start: number, end: number): number {
    let count = 0;
    for (let at = start; at + 4 <= end; at++) {
      const product = Math.imul(readI32(bytes, at) ^ seed, MULTIPLIER);
      const check = (product ^ (product >>> 16)) & 0xffff;
      if (this.runs[product >>> 20] === check) count++;
      this.runs[product >>> 20] = check;
    }
    return count;
  }
}
