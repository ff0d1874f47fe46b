import { readI32 } from '../../../packet/bytes.ts';
import { type Pattern, Trait } from './pattern.ts';

/** The 32-bit words of a record. What an IPv4 packet needs comes first. */
export const enum Word {
  Traits,
  /** Packets served since the context last caught up, and the most that it allows. */
  Served,
  Allowed,
  Sn,
  Id,
  PreviousId,
  Ts,
  TsStride,
  First,
  Second,
  Ports,
  Rtp,
  Ssrc,
  Crc,
  /** Of the IPv4 header, without its length, IP-ID and checksum. */
  StaticSum,
  R1Octets,
  /** 16 to 21 are the times, of which the compressor does without the last. */
  Repetitions = 20,
  CidPrefix,
  Next,
  Hash,
  Addresses,
  Size = Addresses + 8,
}

/** The doubles of a record, which lie among its words. */
export const enum Time {
  Last = 8,
  /** At the compressor. */
  Refreshed = 9,
  /** At the decompressor. */
  Interval = Refreshed,
  Deviation = 10,
  Size = Word.Size / 2,
}

/** A record for each CID, all in one buffer, so that a packet costs two cache lines however many flows there are. */
export class Records {
  words = new Int32Array(0);
  times = new Float64Array(0);

  get capacity(): number {
    return this.words.length / Word.Size;
  }

  isActive(cid: number): boolean {
    return cid * Word.Size < this.words.length && this.words[cid * Word.Size + Word.Traits] !== 0;
  }

  makeRoom(cid: number): void {
    if (cid * Word.Size < this.words.length) return;
    const words = new Int32Array(Word.Size << (32 - Math.clz32(cid)));
    words.set(this.words);
    this.words = words;
    this.times = new Float64Array(words.buffer);
  }

  store(cid: number, pattern: Pattern): void {
    const { words } = this;
    const at = cid * Word.Size;
    words[at + Word.Traits] = pattern.traits;
    words[at + Word.Served] = 0;
    words[at + Word.Allowed] = pattern.packets;
    words[at + Word.Sn] = pattern.sn;
    words[at + Word.Id] = pattern.id;
    words[at + Word.Ts] = pattern.ts;
    words[at + Word.TsStride] = pattern.tsStride;
    words[at + Word.First] = pattern.firstWord;
    words[at + Word.Second] = pattern.secondWord;
    words[at + Word.Ports] = pattern.ports;
    words[at + Word.Rtp] = pattern.rtpWord;
    words[at + Word.Ssrc] = pattern.ssrc;
    words[at + Word.Crc] = pattern.crc;
    words[at + Word.R1Octets] = pattern.r1Octets;
    words[at + Word.Repetitions] = pattern.repetitions;
    let sum = pattern.firstWord + halvesOf(pattern.secondWord);
    for (let i = pattern.traits & Trait.Ipv6 ? 7 : 1; i >= 0; i--) {
      sum += halvesOf((words[at + Word.Addresses + i] = readI32(pattern.addresses, 4 * i)));
    }
    words[at + Word.StaticSum] = sum;
  }

  /** Sets what has moved in `pattern`, and starts counting again. Returns whether anything has. */
  takeServed(cid: number, pattern: Pattern): boolean {
    const { words } = this;
    const at = cid * Word.Size;
    const served = words[at + Word.Served];
    if (served === 0) return false;
    words[at + Word.Served] = 0;
    words[at + Word.Allowed] -= served;
    pattern.packets = served;
    this.describeLast(cid, pattern);
    return true;
  }

  describeLast(cid: number, pattern: Pattern): void {
    const { words } = this;
    const at = cid * Word.Size;
    pattern.traits = words[at + Word.Traits];
    pattern.sn = words[at + Word.Sn];
    pattern.ts = words[at + Word.Ts];
    pattern.id = words[at + Word.Id];
    pattern.previousId = words[at + Word.PreviousId];
    pattern.repetitions = words[at + Word.Repetitions];
    pattern.lastMs = this.times[cid * Time.Size + Time.Last];
  }
}

const halvesOf = (word: number): number => (word >>> 16) + (word & 0xffff);

/** The octets of the uncompressed headers. */
export function headersSize(traits: number): number {
  return (traits & Trait.Ipv6 ? 48 : 28) + (traits & Trait.Rtp ? 12 : 0);
}

/** The octets that follow the type and the CID. */
export function tailSize(traits: number): number {
  return (traits & Trait.IdIsSent ? 2 : 0) + (traits & Trait.HasChecksum ? 2 : 0);
}
