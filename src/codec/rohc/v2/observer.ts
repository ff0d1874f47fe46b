import { readI32, readU16 } from '../../../packet/bytes.ts';
import { Esp, Rtp, RtpFlag, Udp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { ChainVariant } from '../chain/changes.ts';
import { IpChain } from '../chain/ip-chain.ts';
import { IpIdBehavior, ipIdOffset, IpIdTracker } from '../encoding/ip-id.ts';
import { signedDistance } from '../encoding/lsb.ts';
import { type CompressorWindow, Need } from '../framework/compressor-window.ts';
import { Coverage, Headers } from './headers.ts';
import { Change, type Shape } from './shape.ts';

/** With larger steps, a few references span more than the bits of pt_2_seq_id. */
const MAX_IP_ID_JUMP = 8;
/** Packets that a cheaper behaviour must have suited before the coverage changes to it. */
const COVERAGE_RUN = 16;

/** Takes each packet of a flow into the compressor's context, and marks what has changed. */
export class Observer {
  readonly chain: IpChain;
  readonly headers: Headers;
  /** These two run on past 16 bits, so that no wrap hides how far a reference lies. */
  msn: number;
  idOffset = 0;
  msnStep = 0;
  /** One bit for each index of the CSRC table whose item the decompressor has. */
  knownCsrcs = 0;

  private readonly ipIds = new IpIdTracker(MAX_IP_ID_JUMP);
  private inferredRun = COVERAGE_RUN;
  private staticRun = COVERAGE_RUN;
  private isFirst = true;

  /** @param firstMsn unless the headers have a sequence number */
  constructor(
    protected readonly window: CompressorWindow,
    shape: Shape,
    packet: Packet,
    firstMsn: number,
  ) {
    const { bytes, transportAt } = packet;
    this.chain = IpChain.of(packet, ChainVariant.V2);
    this.headers = new Headers(shape);
    this.msn = firstMsn - 1;
    if (shape.size > 0) this.headers.ports = readI32(bytes, transportAt);
    if (shape.rtp) this.headers.ssrc = readI32(bytes, transportAt + Udp.Size + Rtp.Ssrc);
  }

  /** Takes all but the RTP timestamp. */
  observe(packet: Packet): void {
    const { bytes, transportAt } = packet;
    const { shape } = this.headers;
    this.chain.update(packet, this.window);
    let changes = this.takeMsn(bytes, transportAt);
    if (this.chain.inner.v4) changes |= this.takeIpId();
    if (shape.datagram) changes |= this.takeChecksum(readU16(bytes, transportAt + Udp.Checksum));
    if (shape.udpLite) {
      changes |= this.takeCoverage(
        readU16(bytes, transportAt + Udp.Length),
        packet.end - transportAt,
      );
    }
    if (shape.rtp) changes |= this.takeRtp(bytes, transportAt + Udp.Size);
    if (changes !== 0) this.window.mark(changes);
    this.isFirst = false;
  }

  private takeMsn(bytes: Uint8Array, at: number): number {
    const { headers } = this;
    const { shape } = headers;
    if (shape.rtp) headers.msn = readU16(bytes, at + Udp.Size + Rtp.Sn);
    else if (shape.esp) headers.msn = readI32(bytes, at + Esp.Sn);
    else headers.msn = (this.msn + 1) & 0xffff;
    this.msnStep = signedDistance(headers.msn, this.msn, shape.snWidth);
    this.msn = (this.msn + this.msnStep) | 0;
    return this.msnStep === 1 ? 0 : Change.Msn;
  }

  private takeIpId(): number {
    const { chain } = this;
    const { id } = chain.inner;
    const behavior = this.ipIds.observe(id, this.msnStep, id === 0);
    chain.setIdBehavior(behavior, this.window);
    if (!chain.inner.isSequential) return 0;
    const offset = ipIdOffset(id, behavior === IpIdBehavior.Swapped, this.msn);
    const step = signedDistance(offset, this.idOffset, 16);
    this.idOffset = (this.idOffset + step) | 0;
    return step === 0 ? 0 : Change.IdOffset;
  }

  /** Only a dynamic chain sets `checksum_used`. */
  private takeChecksum(checksum: number): number {
    const { headers } = this;
    const wasUsed = headers.checksumUsed;
    headers.checksum = checksum;
    headers.checksumUsed = checksum !== 0 || headers.shape.udpLite;
    return headers.checksumUsed === wasUsed ? 0 : Need.Dynamic;
  }

  private takeCoverage(coverage: number, length: number): number {
    const { headers } = this;
    const isSame = this.isFirst || coverage === headers.coverage;
    this.inferredRun = coverage === length ? Math.min(this.inferredRun + 1, COVERAGE_RUN) : 0;
    this.staticRun = isSame ? Math.min(this.staticRun + 1, COVERAGE_RUN) : 0;
    headers.coverage = coverage;

    const before = headers.coverageBehavior;
    if (this.inferredRun === COVERAGE_RUN) headers.coverageBehavior = Coverage.Inferred;
    else if (this.staticRun === COVERAGE_RUN) headers.coverageBehavior = Coverage.Static;
    else headers.coverageBehavior = Coverage.Irregular;
    if (headers.coverageBehavior === before) return 0;
    // co_common can name the static behaviour, but not its value.
    return headers.coverageBehavior === Coverage.Static ? Need.Dynamic : Change.CoverageBehavior;
  }

  private takeRtp(bytes: Uint8Array, at: number): number {
    const { headers } = this;
    const flags = bytes[at + Rtp.Flags];
    const padding = flags & RtpFlag.Padding ? 1 : 0;
    const extension = flags & RtpFlag.Extension ? 1 : 0;
    const payloadType = bytes[at + Rtp.PayloadType] & 0x7f;
    let changes = payloadType === headers.payloadType ? 0 : Change.PayloadType;
    if (padding !== headers.padding || extension !== headers.extension) changes |= Change.RtpFlags;
    headers.padding = padding;
    headers.extension = extension;
    headers.payloadType = payloadType;
    headers.marker = bytes[at + Rtp.PayloadType] >> 7;
    return changes | this.takeCsrcs(bytes, at + Rtp.Size, flags & RtpFlag.CsrcCount);
  }

  private takeCsrcs(bytes: Uint8Array, at: number, count: number): number {
    const { csrcs } = this.headers;
    if (csrcs.equals(bytes, at, count)) return 0;
    // Every header since the last list appeared has carried its unknown items.
    const isConfirmed = (this.window.unsure & (Change.Csrcs | Need.Dynamic | Need.Static)) === 0;
    if (isConfirmed) this.knownCsrcs |= csrcs.indexSet;
    this.headers.csrcs = csrcs.followedBy(bytes, at, count);
    this.knownCsrcs &= csrcs.sharedWith(this.headers.csrcs);
    return Change.Csrcs;
  }
}
