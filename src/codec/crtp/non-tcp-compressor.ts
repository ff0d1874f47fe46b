import { readI32, readU16, writeU16 } from '../../packet/bytes.ts';
import type { Writer } from '../../packet/cursor.ts';
import { Protocol, Rtp, Udp } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';
import { hasRtpForm, rtpHeaderSize } from '../../packet/rtp.ts';
import { copyHeader, NO_ID } from '../vj/deltas.ts';
import type { FlowKey } from '../vj/flow.ts';
import { FlowTable } from '../vj/flow-table.ts';
import type { Chain } from './chain.ts';
import { Checksum, checksumOf, headersChecksum } from './checksum.ts';
import { NonTcpFlow } from './non-tcp-flow.ts';
import { NonTcpTag } from './non-tcp-tag.ts';
import type { Settings } from './options.ts';
import { CrtpProtocol, MAX_NARROW_CID, WIDE_CID } from './protocols.ts';
import { Robustness } from './robustness.ts';
import { Form, Update } from './update.ts';

/** The sending end for RTP, UDP and every other protocol but TCP. */
export class NonTcpCompressor {
  readonly table: FlowTable<NonTcpFlow>;
  readonly robustness: Robustness;
  private readonly tag = new NonTcpTag();
  private readonly update = new Update();

  /** `chain` is the caller's parse of each packet. */
  constructor(
    private readonly settings: Settings,
    private readonly chain: Chain,
    private readonly key: FlowKey,
    private readonly writer: Writer,
  ) {
    const robustness = (this.robustness = new Robustness(settings));
    const create = (cid: number): NonTcpFlow => new NonTcpFlow(cid, settings, robustness);
    this.table = new FlowTable(settings.nonTcpSpace, create);
  }

  /** Finds or opens the packet's context. */
  flowOf(bytes: Uint8Array, start: number, end: number, nowMs: number): NonTcpFlow | undefined {
    const { chain, key, table } = this;
    const { variant } = this.settings;
    this.robustness.relax(nowMs);
    const isUdp = chain.transport === Protocol.Udp;
    let kind = checksumOf(chain, bytes, start, end);
    if (variant === 'ecrtp' && isUdp && kind === Checksum.Absent) {
      if (isIpv4(bytes, start + chain.ipAt)) kind = Checksum.Headers;
    }
    // ECRTP bridges a gap only under a checksum. Without one, it sends what needs no bridging.
    const hasSequence = variant === 'crtp' ? isUdp : variant === 'ecrtp' && kind >= Checksum.Valid;

    chain.describe(key, bytes, start);
    key.add(kind);
    const flow = table.find(key);
    if (!hasSequence || !this.hasRtpHeader(bytes, start, end)) {
      return flow ?? this.open(kind, hasSequence, false, nowMs);
    }

    // A stream is known at its second packet, so that other data does not use up the CIDs.
    const ssrcAt = start + chain.size + Rtp.Ssrc;
    key.addSsrc(ssrcAt);
    const stream = table.find(key);
    if (stream) return stream;
    if (!flow) {
      key.removeSsrc();
      const opened = this.open(kind, true, false, nowMs);
      opened?.confirms(readI32(bytes, ssrcAt));
      return opened;
    }
    if (!flow.confirms(readI32(bytes, ssrcAt))) return flow;
    if (!flow.hasOnlyOneStream) return this.open(kind, true, true, nowMs) ?? flow;
    flow.isRtp = table.rekey(flow, key);
    return flow;
  }

  /** Writes the packet's header, and returns its protocol. */
  write(flow: NonTcpFlow, bytes: Uint8Array, start: number, end: number, nowMs: number): number {
    const { chain, update, writer } = this;
    const { encoder, changes, cid } = flow;
    const rtpAt = start + chain.size;
    const isFull = flow.advance(nowMs);
    flow.headerSize = chain.size + (flow.isRtp ? rtpHeaderSize(bytes, rtpAt) : 0);
    if (!encoder) {
      return isFull
        ? this.writeFull(flow, bytes, start, end)
        : this.writeNonTcp(flow, bytes, start);
    }

    if (chain.idAt !== NO_ID) changes.noteId(readU16(bytes, start + chain.idAt));
    if (this.hasRtpHeader(bytes, start, end)) changes.noteRtp(bytes, rtpAt);
    update.clear();
    encoder.plan(update, changes, flow.isRtp, flow.n);
    if (isFull) {
      encoder.restart(flow.n);
      return this.writeFull(flow, bytes, start, end);
    }

    update.sequence = flow.sequence;
    update.checksum = this.checksumToSend(flow, bytes, start, end);
    if (cid > MAX_NARROW_CID) writer.u8(cid >> 8);
    writer.u8(cid);
    update.write(writer, chain, bytes, start);
    if (update.form === Form.Udp) writer.copy(bytes, rtpAt, start + flow.headerSize);
    else if (update.csrcCount) writer.copy(bytes, rtpAt + Rtp.Size, start + flow.headerSize);
    const protocol = update.form === Form.Rtp ? CrtpProtocol.Rtp8 : CrtpProtocol.Udp8;
    return cid > MAX_NARROW_CID ? protocol | WIDE_CID : protocol;
  }

  private open(
    kind: Checksum,
    hasSequence: boolean,
    isRtp: boolean,
    nowMs: number,
  ): NonTcpFlow | undefined {
    const maxCid = this.chain.hasTwoLengths ? undefined : MAX_NARROW_CID;
    const flow = this.table.open(this.key, nowMs, maxCid);
    flow?.begin(kind, hasSequence, isRtp);
    return flow;
  }

  private hasRtpHeader(bytes: Uint8Array, start: number, end: number): boolean {
    const limit = Math.min(end, start + this.settings.maxHeader);
    return hasRtpForm(bytes, start + this.chain.size, limit);
  }

  private writeFull(flow: NonTcpFlow, bytes: Uint8Array, start: number, end: number): number {
    const { chain, writer } = this;
    const { bytes: out, at } = writer;
    copyHeader(bytes, start, out, at, flow.headerSize);
    writer.at += flow.headerSize;
    this.tagOf(flow).writeFull(chain, out, at);
    if (flow.checksumKind === Checksum.Headers) {
      writeU16(
        out,
        at + chain.transportAt + Udp.Checksum,
        headersChecksum(chain, bytes, start, end),
      );
    }
    return CrtpProtocol.FullHeader;
  }

  private writeNonTcp(flow: NonTcpFlow, bytes: Uint8Array, start: number): number {
    const { chain, writer } = this;
    this.tagOf(flow).writeCompressed(writer);
    chain.writeRandom(writer, bytes, start, true);
    if (flow.checksumKind !== Checksum.Absent) {
      writer.u16(readU16(bytes, start + chain.transportAt + Udp.Checksum));
    }
    return CrtpProtocol.NonTcp;
  }

  private checksumToSend(
    { checksumKind }: NonTcpFlow,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): number | undefined {
    if (checksumKind === Checksum.Absent) return undefined;
    if (checksumKind === Checksum.Headers) return headersChecksum(this.chain, bytes, start, end);
    return readU16(bytes, start + this.chain.transportAt + Udp.Checksum);
  }

  private tagOf(flow: NonTcpFlow): NonTcpTag {
    const { tag } = this;
    tag.cid = flow.cid;
    tag.generation = flow.generation;
    tag.sequence = flow.encoder && flow.sequence;
    tag.hasHeadersChecksum = flow.checksumKind === Checksum.Headers;
    return tag;
  }
}
