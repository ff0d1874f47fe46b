// The compressor's fast path (see pattern.ts).
import { finishChecksum } from '../../../packet/checksum.ts';
import { Ipv4, Ipv6, Rtp, RtpFlag, Udp } from '../../../packet/headers.ts';
import { isIpv4 } from '../../../packet/ip.ts';
import { behaviorOfStep, IpIdBehavior } from '../encoding/ip-id.ts';
import { MAX_REFRESH_MS } from '../framework/compressor-window.ts';
import type { Flow, FastPath } from '../framework/flow.ts';
import type { PeerKnowledge } from '../framework/peer-knowledge.ts';
import { cidPrefixOf, cidPrefixSize, writeCidPrefix } from '../framework/cid-prefix.ts';
import { Output } from '../framework/output.ts';
import { crcShare } from './crc-share.ts';
import { MAX_ID_JUMP, Pattern, Trait } from './pattern.ts';
import { RecordIndex } from './record-index.ts';
import { headersSize, Records, tailSize, Time, Word } from './records.ts';

/** A flow must have had so many packets, so that short ones are spared the work of entering. */
const FEWEST_PACKETS = 16;
const R_0_CRC = 0x40;
const R_1 = 0x80;

const pattern = new Pattern();
const output = new Output();

/** Says whether a packet of this UDP flow, which has the first bits of RTP, stays in it. */
export type RtpCheck = (
  flow: Flow,
  bytes: Uint8Array,
  start: number,
  end: number,
  udpAt: number,
) => boolean;

export class SteadyCompressor implements FastPath {
  /** The headers of the last packet that it served. */
  headerBytesIn = 0;

  private readonly records = new Records();
  private readonly index = new RecordIndex(this.records);

  constructor(
    private readonly largeCids: boolean,
    private readonly peer: PeerKnowledge,
    private readonly staysUdp: RtpCheck,
  ) {}

  /** Returns the length written, or 0 if this UDP packet must take the slow path. */
  compress(
    packet: Uint8Array,
    start: number,
    end: number,
    out: Uint8Array,
    outStart: number,
    nowMs: number,
  ): number {
    const v4 = isIpv4(packet, start);
    const udpLength = end - start - (v4 ? Ipv4.Size : Ipv6.Size);
    if (udpLength <= Udp.Size || outStart + end - start > out.length || end > packet.length)
      return 0;
    if (this.index.flows.length === 0) return 0;
    // The payload must go to the output anyway, so the whole packet is read from there.
    const view = output.use(out);
    const ipAt = packet === out ? start : outStart;
    if (packet !== out) output.place(packet, start, end, outStart, outStart, out.length);
    const udpAt = ipAt + (v4 ? Ipv4.Size : Ipv6.Size);
    const at = this.index.find(view, udpAt, udpLength, v4);
    if (at < 0) return 0;

    const { words, times } = this.records;
    const traits = words[at + Word.Traits];
    const served = words[at + Word.Served];
    const renews = served >= words[at + Word.Allowed];
    if (renews && !(traits & Trait.Renews)) return 0;
    if (!(traits & Trait.Reliable)) {
      if (words[at + Word.Repetitions] !== this.peer.repetitions) return 0;
      if (traits & Trait.Timed && this.hasRunOut(at, nowMs)) return 0;
    }
    const udpWord = view.getInt32(udpAt + Udp.Length);
    if (udpWord >>> 16 !== udpLength) return 0;
    if (((udpWord & 0xffff) !== 0) !== ((traits & Trait.HasChecksum) !== 0)) return 0;
    let id = 0;
    let ipWord = 0;
    if (v4) {
      const length = udpLength + Ipv4.Size;
      id = view.getUint16(ipAt + Ipv4.Id);
      const checksum = finishChecksum(words[at + Word.StaticSum] + length + id);
      const differences =
        (view.getInt32(ipAt) ^ ((words[at + Word.First] << 16) | length)) |
        (view.getInt32(ipAt + Ipv4.Flags) ^ words[at + Word.Second]) |
        (view.getUint16(ipAt + Ipv4.Checksum) ^ checksum) |
        (length >> 16);
      if (differences !== 0 || !idFollows(traits, id, words[at + Word.Id])) return 0;
      ipWord = (id << 16) | checksum;
    } else if (!ipv6Follows(words, at, view, ipAt, udpLength)) return 0;
    const sn = (words[at + Word.Sn] + 1) | 0;
    let ts = 0;
    let payloadAt = udpAt + Udp.Size;
    if (traits & Trait.Rtp) {
      const first = (words[at + Word.Rtp] << 16) | (sn & 0xffff);
      ts = (words[at + Word.Ts] + words[at + Word.TsStride]) | 0;
      if (view.getInt32(payloadAt) !== first || view.getInt32(payloadAt + Rtp.Ts) !== ts) return 0;
      words[at + Word.Ts] = ts;
      payloadAt += Rtp.Size;
    } else if ((view.getUint8(payloadAt) & 0xc0) === RtpFlag.Version2) {
      if (!this.staysUdp(this.flowAt(at), packet, start, end, end - udpLength)) return 0;
    }

    words[at + Word.Served] = served + 1;
    words[at + Word.Sn] = sn;
    words[at + Word.Id] = id;
    times[(at >> 1) + Time.Last] = nowMs;

    let to: number;
    if (traits & Trait.Reliable && !renews) {
      to = writeWithoutCrc(view, outStart, words, at, sn);
    } else {
      // UO-0 is 0 SN:4 CRC:3, and R-0-CRC is 01 SN:7 CRC:7.
      const crc = words[at + Word.Crc] ^ crcShare(traits, ipWord, udpWord, sn, ts);
      const type = renews ? R_0_CRC | ((sn >> 1) & 0x3f) : ((sn & 0x0f) << 3) | crc;
      to = writeCidPrefix(view, outStart, words[at + Word.CidPrefix], type);
      if (renews) view.setUint8(to++, (sn << 7) | crc);
    }
    if (traits & Trait.IdIsSent) view.setUint16((to += 2) - 2, id);
    if (traits & Trait.HasChecksum) view.setUint16((to += 2) - 2, udpWord);
    this.headerBytesIn = payloadAt - ipAt;
    output.move(payloadAt, udpAt + udpLength, to);
    if (renews) this.renew(this.flowAt(at));
    return to - outStart + udpAt + udpLength - payloadAt;
  }

  /** Takes the flow on, if its context finds it steady. */
  offer(flow: Flow): void {
    const { records } = this;
    const { cid, context } = flow;
    if (flow.packets < FEWEST_PACKETS || flow.rejected || !context.fastPath?.describe(pattern))
      return;
    records.makeRoom(cid);
    records.store(cid, pattern);
    records.times[cid * Time.Size + Time.Refreshed] = pattern.refreshedMs;
    records.words[cid * Word.Size + Word.CidPrefix] = cidPrefixOf(cid, this.largeCids);
    if (flow.fastPath) return;
    flow.fastPath = this;
    this.index.add(flow);
  }

  settle(flow: Flow): void {
    if (!this.records.takeServed(flow.cid, pattern)) return;
    const { packets, traits } = pattern;
    flow.context.fastPath?.catchUp(pattern);
    flow.lastHeaderBytes = this.headerSize(flow.cid, traits);
    flow.packets += packets;
    flow.headerBytesIn += packets * headersSize(traits);
    flow.headerBytesOut += packets * flow.lastHeaderBytes;
    flow.lastUsedMs = pattern.lastMs;
  }

  /** Ends any run. The record stays in the table, since another run usually follows. */
  leave(flow: Flow): void {
    if (!flow.fastPath) return;
    this.settle(flow);
    const { words } = this.records;
    words[flow.cid * Word.Size + Word.Allowed] = 0;
    words[flow.cid * Word.Size + Word.Traits] &= ~Trait.Renews;
  }

  forget(flow: Flow): void {
    this.index.remove(flow.cid);
  }

  private flowAt(record: number): Flow {
    return this.index.flows[record / Word.Size] as Flow;
  }

  private hasRunOut(at: number, nowMs: number): boolean {
    return !(Math.abs(nowMs - this.records.times[(at >> 1) + Time.Refreshed]) < MAX_REFRESH_MS);
  }

  /** After an R-0-CRC, which is an octet longer than the R-0 that it is counted as. */
  private renew(flow: Flow): void {
    this.leave(flow);
    flow.lastHeaderBytes++;
    flow.headerBytesOut++;
    flow.context.fastPath?.renew(pattern);
    this.offer(flow);
  }

  private headerSize(cid: number, traits: number): number {
    const r1Size = traits & Trait.SendsExtension3 ? 3 : traits & Trait.SendsExtension0 ? 2 : 0;
    return (
      cidPrefixSize(this.records.words[cid * Word.Size + Word.CidPrefix]) +
      r1Size +
      tailSize(traits)
    );
  }
}

/** R-0 is 00 SN:6. R-1 is 10 SN:6, two constant octets, and the rest of the SN in or after the last. */
function writeWithoutCrc(
  view: DataView,
  at: number,
  words: Int32Array,
  record: number,
  sn: number,
): number {
  const traits = words[record + Word.Traits];
  const laterBits = traits & Trait.SendsExtension3 ? 8 : traits & Trait.SendsExtension0 ? 3 : 0;
  const type = (laterBits > 0 ? R_1 : 0) | ((sn >> laterBits) & 0x3f);
  at = writeCidPrefix(view, at, words[record + Word.CidPrefix], type);
  if (laterBits === 0) return at;
  const octets = words[record + Word.R1Octets];
  const rest =
    laterBits === 8 ? (octets & ~0xffff) | ((sn & 0xff) << 8) : (octets | ((sn & 7) << 3)) << 16;
  view.setInt32(at, rest);
  return at + (laterBits === 8 ? 3 : 2);
}

function idFollows(traits: number, id: number, last: number): boolean {
  if (traits & Trait.IdRises) return id === ((last + 1) & 0xffff);
  if (id === last) return (traits & Trait.IdMayRepeat) !== 0;
  return (
    (traits & Trait.IdIsSent) !== 0 &&
    behaviorOfStep(id, last, 1, MAX_ID_JUMP) === IpIdBehavior.Random
  );
}

function ipv6Follows(
  words: Int32Array,
  at: number,
  view: DataView,
  ipAt: number,
  udpLength: number,
): boolean {
  let difference =
    (view.getInt32(ipAt) ^ words[at + Word.First]) |
    (view.getInt32(ipAt + Ipv6.Length) ^ ((udpLength << 16) | words[at + Word.Second]));
  // The search has compared the last word of each address.
  for (let i = 0; i < 3; i++) {
    difference |= view.getInt32(ipAt + Ipv6.Source + 4 * i) ^ words[at + Word.Addresses + i];
    difference |=
      view.getInt32(ipAt + Ipv6.Destination + 4 * i) ^ words[at + Word.Addresses + 4 + i];
  }
  return difference === 0;
}
