// The compressor's short path (see pattern.ts).
import { finishChecksum } from '../../packet/checksum.ts';
import { IPV4_PLAIN, Ipv4, Ipv6, Protocol, Rtp, RtpFlag, Udp } from '../../packet/headers.ts';
import { behaviorOfStep, IpIdBehavior } from '../encoding/ip-id.ts';
import { MAX_REFRESH_MS } from '../framework/confidence.ts';
import type { Flow, Tenant } from '../framework/flow.ts';
import type { PeerKnowledge } from '../framework/peer-knowledge.ts';
import { Output } from '../framework/output.ts';
import { MAX_ID_JUMP, Pattern, Trait } from './pattern.ts';
import { NONE, RecordIndex } from './record-index.ts';
import { crcShare, headersSize, RECORD_SHIFT, Records, tailSize, Time, Word } from './records.ts';

/** A flow must have had so many packets, so that short ones are spared the work of a lease. */
const FEWEST_PACKETS = 16;
const R_1 = 0x80;

const pattern = new Pattern();

/** Says whether a packet of this UDP flow, which has the first bits of RTP, stays in it. */
export type RtpCheck = (flow: Flow, bytes: Uint8Array, start: number, end: number) => boolean;

export class SteadyCompressor implements Tenant {
  /** The headers of the last packet that it served. */
  headerBytesIn = 0;

  private readonly records = new Records();
  private readonly output: Output;
  private readonly index = new RecordIndex(this.records);

  constructor(
    private readonly largeCids: boolean,
    private readonly peer: PeerKnowledge,
    private readonly staysUdp: RtpCheck,
  ) {
    this.output = new Output(largeCids);
  }

  /** Returns the length written, or 0 if the packet must take the plain path. */
  compress(
    packet: Uint8Array,
    start: number,
    end: number,
    out: Uint8Array,
    outStart: number,
    nowMs: number,
  ): number {
    const v4 = packet[start] === IPV4_PLAIN;
    const udpLength = end - start - (v4 ? Ipv4.Size : Ipv6.Size);
    if (udpLength <= Udp.Size || outStart + end - start > out.length || end > packet.length)
      return 0;
    if (packet[start + (v4 ? Ipv4.Protocol : Ipv6.NextHeader)] !== Protocol.Udp) return 0;
    if (this.index.flows.length === 0) return 0;
    // The payload must go to the output anyway, so the whole packet is read from there.
    const view = this.output.use(out);
    const ipAt = packet === out ? start : outStart;
    if (packet !== out) this.output.place(packet, start, end, outStart, outStart, out.length);
    const udpAt = ipAt + (v4 ? Ipv4.Size : Ipv6.Size);
    const found = this.index.find(view, udpAt, udpLength, v4);
    if (found === NONE) return 0;

    const at = found - 1;
    const cid = at >> RECORD_SHIFT;
    const { words, times } = this.records;
    const traits = words[at + Word.Traits];
    const served = words[at + Word.Served];
    if (served >= words[at + Word.Allowed]) return 0;
    if (!(traits & Trait.Reliable) && !this.termsHold(at, traits, nowMs)) return 0;
    const checksum = view.getUint16(udpAt + Udp.Checksum);
    if (view.getUint16(udpAt + Udp.Length) !== udpLength) return 0;
    if ((checksum !== 0) !== ((traits & Trait.HasChecksum) !== 0)) return 0;
    const id = v4 ? view.getUint16(ipAt + Ipv4.Id) : 0;
    const ipChecksum = v4 ? view.getUint16(ipAt + Ipv4.Checksum) : 0;
    if (
      !(v4
        ? ipv4Follows(words, at, view, ipAt, udpLength, id, ipChecksum)
        : ipv6Follows(words, at, view, ipAt, udpLength))
    )
      return 0;
    const sn = (words[at + Word.Sn] + 1) | 0;
    const ts = (words[at + Word.Ts] + words[at + Word.TsStride]) | 0;
    const dataAt = udpAt + Udp.Size;
    if (traits & Trait.Rtp) {
      const first = (words[at + Word.Rtp] << 16) | (sn & 0xffff);
      if (view.getInt32(dataAt) !== first || view.getInt32(dataAt + Rtp.Ts) !== ts) return 0;
    } else if ((out[dataAt] & 0xc0) === RtpFlag.Version2) {
      if (!this.staysUdp(this.index.flows[cid] as Flow, packet, start, end)) return 0;
    }

    words[at + Word.Served] = served + 1;
    words[at + Word.Sn] = sn;
    words[at + Word.Ts] = ts;
    words[at + Word.Id] = id;
    times[(at >> 1) + Time.Last] = nowMs;

    const constant = words[at + Word.Constant];
    let to: number;
    if (traits & Trait.Reliable) {
      to = this.writeReliable(out, outStart, cid, traits, sn, constant);
    } else {
      // UO-0 is 0 SN:4 CRC:3.
      const crc = constant ^ crcShare(traits, udpLength, checksum, id, ipChecksum, sn, ts);
      to = this.output.writeType(outStart, ((sn & 0x0f) << 3) | crc, cid);
    }
    if (traits & Trait.IdIsSent) view.setUint16((to += 2) - 2, id);
    if (traits & Trait.HasChecksum) view.setUint16((to += 2) - 2, checksum);
    const payloadAt = traits & Trait.Rtp ? dataAt + Rtp.Size : dataAt;
    this.headerBytesIn = payloadAt - ipAt;
    this.output.move(payloadAt, udpAt + udpLength, to);
    return to - outStart + udpAt + udpLength - payloadAt;
  }

  /** Takes the flow on, if its context finds it steady. */
  offer(flow: Flow): void {
    const { records } = this;
    const { cid, context } = flow;
    if (flow.packets < FEWEST_PACKETS || flow.rejected || !context.lessor?.lease(pattern)) return;
    records.makeRoom(cid);
    records.store(cid, pattern);
    records.times[cid * Time.Size + Time.Refreshed] = pattern.refreshedMs;
    if (flow.tenant) return;
    flow.tenant = this;
    this.index.add(flow);
  }

  settle(flow: Flow): void {
    if (!this.records.takeServed(flow.cid, pattern)) return;
    const { packets, traits } = pattern;
    flow.context.lessor?.catchUp(pattern);
    flow.lastHeaderBytes = this.headerSize(flow.cid, traits);
    flow.packets += packets;
    flow.headerBytesIn += packets * headersSize(traits);
    flow.headerBytesOut += packets * flow.lastHeaderBytes;
    flow.lastUsedMs = pattern.lastMs;
  }

  /** Ends any lease. The record stays in the table, since another lease usually follows. */
  revoke(flow: Flow): void {
    if (!flow.tenant) return;
    this.settle(flow);
    this.records.words[flow.cid * Word.Size + Word.Allowed] = 0;
  }

  forget(flow: Flow): void {
    this.index.remove(flow.cid);
  }

  private termsHold(at: number, traits: number, nowMs: number): boolean {
    const { words, times } = this.records;
    if (words[at + Word.Repetitions] !== this.peer.repetitions) return false;
    return (
      !(traits & Trait.Timed) ||
      Math.abs(nowMs - times[(at >> 1) + Time.Refreshed]) < MAX_REFRESH_MS
    );
  }

  private headerSize(cid: number, traits: number): number {
    const cidSize = this.largeCids ? (cid < 0x80 ? 1 : 2) : cid === 0 ? 0 : 1;
    const r1Size = traits & Trait.SendsExtension3 ? 3 : traits & Trait.SendsExtension0 ? 2 : 0;
    return 1 + cidSize + r1Size + tailSize(traits);
  }

  /** R-0 is 00 SN:6. R-1 is 10 SN:6, two constant octets, and the rest of the SN in or after the last. */
  private writeReliable(
    out: Uint8Array,
    at: number,
    cid: number,
    traits: number,
    sn: number,
    constant: number,
  ): number {
    const laterBits = traits & Trait.SendsExtension3 ? 8 : traits & Trait.SendsExtension0 ? 3 : 0;
    at = this.output.writeType(at, (laterBits > 0 ? R_1 : 0) | ((sn >> laterBits) & 0x3f), cid);
    if (laterBits === 0) return at;
    this.output.view.setUint16(at, laterBits === 8 ? constant >> 16 : constant | ((sn & 7) << 3));
    if (laterBits === 8) out[at + 2] = sn;
    return at + (laterBits === 8 ? 3 : 2);
  }
}

function ipv4Follows(
  words: Int32Array,
  at: number,
  view: DataView,
  ipAt: number,
  udpLength: number,
  id: number,
  checksum: number,
): boolean {
  const length = udpLength + Ipv4.Size;
  if (view.getInt32(ipAt) !== ((words[at + Word.First] << 16) | length) || length > 0xffff)
    return false;
  if (view.getInt32(ipAt + Ipv4.Flags) !== words[at + Word.Second]) return false;
  if (checksum !== finishChecksum(words[at + Word.StaticSum] + length + id)) return false;
  const traits = words[at + Word.Traits];
  const last = words[at + Word.Id];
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
