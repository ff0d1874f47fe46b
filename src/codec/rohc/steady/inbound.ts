// The decompressor's fast path (see pattern.ts).
import { readU16 } from '../../../packet/bytes.ts';
import { finishChecksum } from '../../../packet/checksum.ts';
import { Ipv4, Ipv6, MAX_PACKET_SIZE, Rtp, Udp } from '../../../packet/headers.ts';
import { lsbDistance } from '../encoding/lsb.ts';
import type { CidPrefixReader } from '../framework/cid-prefix.ts';
import { Averaging } from '../framework/pace.ts';
import { Output } from '../framework/output.ts';
import type { DecompressorChannel } from '../framework/profile.ts';
import { crcShare } from './crc-share.ts';
import { type FastPathContext, Pattern, Trait } from './pattern.ts';
import { Records, Time, Word } from './records.ts';

/** After a gap of this many intervals, a wrap of the sequence number must be considered. */
const SUSPECT_GAP = 8;

// Where the first octets of each type begin.
const R_0_CRC = 0x40;
const R_1 = 0x80;
const TYPE_2 = 0xc0;

const EXTENSION_0_SN = 0x38;
const NO_CRC = -1;

/** Past any count that a context tells apart, that of the packets served need not be exact. */
const MAX_SERVED = 1 << 30;

const pattern = new Pattern();
const output = new Output();

export class SteadyDecompressor {
  /** Of the last packet that it restored. */
  payloadSize = 0;
  private readonly records = new Records();

  constructor(private readonly channel: DecompressorChannel) {}

  /** Returns the length written, or 0 if the packet must take the slow path. */
  decompress(
    cidPrefix: CidPrefixReader,
    rohc: Uint8Array,
    start: number,
    end: number,
    out: Uint8Array,
    outStart: number,
    outEnd: number,
    nowMs: number,
  ): number {
    // The longest header here has ten octets.
    if (end - start < 10) return 0;
    const { type, cid } = cidPrefix;
    if (type >= TYPE_2) return 0;
    let from = cidPrefix.end;
    const { words } = this.records;
    const at = cid * Word.Size;
    const traits = at < words.length ? words[at + Word.Traits] : 0;
    if (traits === 0) return 0;

    const reference = words[at + Word.Sn];
    let distance = 1;
    let crc = NO_CRC;
    if (!(traits & Trait.Reliable)) {
      if (type >> 3 !== ((reference + 1) & 0x0f)) return 0;
      crc = type & 7;
    } else if (type < R_0_CRC) {
      distance = snDistance(type, 6, reference, traits);
    } else if (type < R_1) {
      distance = snDistance((type << 1) | (rohc[from] >> 7), 7, reference, traits);
      crc = rohc[from++] & 0x7f;
    } else {
      if (!(traits & Trait.KnowsR1)) return 0;
      const octets = readU16(rohc, from);
      const known = words[at + Word.R1Octets];
      if (octets === known >>> 16) {
        distance = snDistance((type << 8) | rohc[from + 2], 14, reference, traits);
        from += 3;
      } else if ((octets & ~EXTENSION_0_SN) === (known & 0xffff)) {
        distance = snDistance((type << 3) | ((octets >> 3) & 7), 9, reference, traits);
        from += 2;
      } else return 0;
    }
    const sn = (reference + distance) | 0;
    const ts = (words[at + Word.Ts] + Math.imul(distance, words[at + Word.TsStride])) | 0;
    const previousId = words[at + Word.Id];
    let id = previousId;
    if (traits & Trait.IdRises) id = (id + distance) & 0xffff;
    else if (traits & Trait.IdIsSent) id = (rohc[from++] << 8) | rohc[from++];
    const checksum = traits & Trait.HasChecksum ? (rohc[from++] << 8) | rohc[from++] : 0;

    const udpAt = outStart + (traits & Trait.Ipv6 ? Ipv6.Size : Ipv4.Size);
    const payloadAt = udpAt + (traits & Trait.Rtp ? Udp.Size + Rtp.Size : Udp.Size);
    const packetEnd = payloadAt + end - from;
    const length = packetEnd - outStart;
    if (packetEnd > outEnd || outEnd > out.length || length > MAX_PACKET_SIZE) return 0;
    const udpWord = ((packetEnd - udpAt) << 16) | checksum;
    const ipChecksum = finishChecksum(words[at + Word.StaticSum] + length + id);
    // Only a header with a CRC is the next reference.
    if (crc !== NO_CRC) {
      const share = crcShare(traits, (id << 16) | ipChecksum, udpWord, sn, ts);
      if (crc !== (words[at + Word.Crc] ^ share)) return 0;
      if (!(traits & Trait.Reliable) && !this.keepsPace(at, nowMs)) return 0;
      words[at + Word.Sn] = sn;
      words[at + Word.Ts] = ts;
      words[at + Word.PreviousId] = previousId;
      words[at + Word.Id] = id;
    }
    if (crc !== NO_CRC && traits & Trait.Reliable) this.renew(cid, nowMs);
    else if (words[at + Word.Served] < MAX_SERVED) words[at + Word.Served]++;

    this.payloadSize = end - from;
    const view = output.use(out);
    output.place(rohc, from, end, payloadAt, outStart, outEnd);
    if (traits & Trait.Ipv6) {
      writeIpv6(words, at, view, outStart, packetEnd - udpAt);
    } else {
      view.setInt32(outStart, (words[at + Word.First] << 16) | length);
      view.setUint16(outStart + Ipv4.Id, id);
      view.setInt32(outStart + Ipv4.Flags, words[at + Word.Second]);
      view.setUint16(outStart + Ipv4.Checksum, ipChecksum);
      view.setInt32(outStart + Ipv4.Source, words[at + Word.Addresses]);
      view.setInt32(outStart + Ipv4.Destination, words[at + (Word.Addresses + 1)]);
    }
    view.setInt32(udpAt, words[at + Word.Ports]);
    view.setInt32(udpAt + Udp.Length, udpWord);
    if (traits & Trait.Rtp) {
      view.setInt32(udpAt + Udp.Size, (words[at + Word.Rtp] << 16) | (sn & 0xffff));
      view.setInt32(udpAt + (Udp.Size + Rtp.Ts), ts);
      view.setInt32(udpAt + (Udp.Size + Rtp.Ssrc), words[at + Word.Ssrc]);
    }
    return length;
  }

  /** Takes the CID on, if its context finds it steady. */
  offer(cid: number, fastPath: FastPathContext): void {
    if (!fastPath.describe(pattern)) return;
    const { records } = this;
    records.makeRoom(cid);
    records.store(cid, pattern);
    const at = cid * Time.Size;
    records.times[at + Time.Last] = pattern.lastMs;
    records.times[at + Time.Interval] = pattern.intervalMs;
    records.times[at + Time.Deviation] = pattern.deviationMs;
  }

  /** Ends any run, and brings the context up to date. */
  leave(cid: number, fastPath: FastPathContext): void {
    const { records } = this;
    if (!records.isActive(cid)) return;
    if (records.takeServed(cid, pattern)) {
      pattern.intervalMs = records.times[cid * Time.Size + Time.Interval];
      pattern.deviationMs = records.times[cid * Time.Size + Time.Deviation];
      fastPath.catchUp(pattern);
    }
    records.words[cid * Word.Size + Word.Traits] = 0;
  }

  /** After an R-0-CRC, of which the context must hear at once, to acknowledge it. */
  private renew(cid: number, nowMs: number): void {
    const { records } = this;
    const fastPath = this.channel.contextAt(cid)?.fastPath as FastPathContext;
    if (records.takeServed(cid, pattern)) fastPath.catchUp(pattern);
    else records.describeLast(cid, pattern);
    pattern.lastMs = nowMs;
    fastPath.renew(pattern);
  }

  /**
   * Notes the time of a packet that follows the last, unless that time is reason for doubt. It
   * repeats `Pace.note`, because V8 allocates for a fraction that is passed to a function.
   */
  private keepsPace(at: number, nowMs: number): boolean {
    const { times } = this.records;
    const record = at >> 1;
    const elapsedMs = nowMs - times[record + Time.Last];
    const intervalMs = times[record + Time.Interval];
    const isKnown = intervalMs > Averaging.ShortestIntervalMs;
    if (!(elapsedMs >= 0) || (isKnown && elapsedMs >= SUSPECT_GAP * intervalMs)) return false;
    const sampleMs = isKnown && elapsedMs > 2 * intervalMs ? 2 * intervalMs : elapsedMs;
    const deviationMs = times[record + Time.Deviation];
    times[record + Time.Last] = nowMs;
    times[record + Time.Interval] +=
      (sampleMs + Averaging.EpsilonMs - intervalMs) / Averaging.Memory;
    times[record + Time.Deviation] +=
      (Math.abs(sampleMs - intervalMs) + Averaging.EpsilonMs - deviationMs) / Averaging.Memory;
    return true;
  }
}

/** As `Variant.snLsbOffset` has it, for k from 5 up. */
function snDistance(lsbs: number, k: number, reference: number, traits: number): number {
  return lsbDistance(lsbs, k, reference, traits & Trait.Rtp ? (1 << (k - 5)) - 1 : -1);
}

function writeIpv6(
  words: Int32Array,
  record: number,
  view: DataView,
  at: number,
  length: number,
): void {
  view.setInt32(at, words[record + Word.First]);
  view.setInt32(at + Ipv6.Length, (length << 16) | words[record + Word.Second]);
  for (let i = 0; i < 8; i++)
    view.setInt32(at + Ipv6.Source + 4 * i, words[record + Word.Addresses + i]);
}
