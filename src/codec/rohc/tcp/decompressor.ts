import { Protocol, Tcp } from '../../../packet/headers.ts';
import { ChainVariant } from '../chain/changes.ts';
import { IpChain } from '../chain/ip-chain.ts';
import { Outcome } from '../drops.ts';
import { CRC3, CRC7 } from '../encoding/crc.ts';
import type { Writer } from '../../../packet/cursor.ts';
import { BAD_CID, type HeaderReader } from '../framework/header.ts';
import { ContextState, DecompressorState } from '../framework/decompressor-state.ts';
import type { DecompressorChannel, DecompressorContext, Profile } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { readBaseHeader } from './base-header.ts';
import { BulkReceiver } from './bulk/receiver.ts';
import { isCoCommon, readCoCommon } from './co-common.ts';
import { LsbOffset } from './formats.ts';
import { TcpHeader } from './header.ts';
import { Incoming, News, Scaled } from './incoming.ts';
import { readDynamic, readIrregular, readReplicate, readStatic } from './items.ts';
import { OptionsDecoder, OptionTable } from './options/decoder.ts';
import { Option } from './options/list.ts';
import { TcpPacket } from './packet-types.ts';
import { HAS_BASE_CID, readBaseCid } from './replication.ts';
import { Responder } from './responder.ts';
import { unscale } from './scaling.ts';

// One packet is restored at a time, so all contexts share these.
const tcp = new Incoming();
const options = new OptionsDecoder();

export class TcpDecompressor implements DecompressorContext {
  readonly bulk: BulkReceiver;

  private chain: IpChain | undefined = undefined;
  private readonly reference = new TcpHeader();
  private readonly table = new OptionTable();
  /** Of the last packet with a payload, which is the reference for a scaled sequence number. */
  private dataSeqNumber = 0;
  private dataSize = 0;

  private readonly contextState: DecompressorState;
  private readonly responder: Responder;

  constructor(
    readonly profile: Profile,
    private readonly channel: DecompressorChannel,
    cid: number,
  ) {
    this.contextState = new DecompressorState(channel.settings.toleratedLoss);
    this.responder = new Responder(channel, cid);
    this.bulk = new BulkReceiver(this.responder);
    if (channel.settings.rohcLib) this.table.assumeSackPermitted();
  }

  decompress(input: HeaderReader, out: Writer, nowMs: number): Outcome {
    this.settle();
    this.bulk.shape = 0;
    const outcome = this.readPacket(input, out);
    if (outcome === Outcome.Accepted) {
      out.payload(input.bytes, input.at, input.end);
      this.enterFastPath();
      return outcome;
    }
    this.chain?.rollback();
    if (outcome === Outcome.TooLarge) return outcome;
    // RFC 4164 §3.4.3. The CID has gone to another flow, whose packets must not meet this context.
    if (input.type === TcpPacket.IrCr) this.contextState.current = ContextState.NoContext;
    else if (!input.isIrOrIrDyn && outcome !== Outcome.ContextDamaged) this.contextState.failed();
    this.responder.sendNack(this.contextState, this.reference.msn, nowMs);
    return outcome;
  }

  /** Lets the fast path take the next packets, if they may be routine. */
  private enterFastPath(): void {
    const { bulk, chain, table, contextState } = this;
    const isSound =
      contextState.current === ContextState.FullContext && !contextState.failedRecently;
    if (!chain || !isSound || (table.count > 0 && !table.isUsual)) return;
    bulk.open(chain, this.reference, table.count > 0);
    bulk.tsval = table.timestamp(Option.Tsval);
    bulk.tsecho = table.timestamp(Option.Tsecho);
    bulk.dataSeqNumber = this.dataSeqNumber;
    bulk.dataSize = this.dataSize;
    bulk.lastNews = this.responder.lastNews;
  }

  /** Catches up with what the fast path has served. */
  private settle(): void {
    const { bulk, chain } = this;
    if (bulk.served === 0 || !chain) return;
    this.contextState.passedMany(bulk.served);
    bulk.settle(chain, this.reference);
    chain.commit();
    if (this.table.count > 0) this.table.setTimestamps(bulk.tsval, bulk.tsecho);
    this.dataSeqNumber = bulk.dataSeqNumber;
    this.dataSize = bulk.dataSize;
  }

  /** The chain, unless not even its static part can be trusted. */
  private get trustedChain(): IpChain | undefined {
    return this.contextState.current === ContextState.NoContext ? undefined : this.chain;
  }

  private readPacket(input: HeaderReader, out: Writer): Outcome {
    if (input.type === TcpPacket.Ir) return this.readIr(input, out);
    if (input.type === TcpPacket.IrCr) return this.readIrCr(input, out);
    const chain = this.trustedChain;
    if (!chain) return this.chain ? Outcome.ContextDamaged : Outcome.NoContext;
    if (input.type !== TcpPacket.IrDyn) return this.readCo(input, out, chain);

    tcp.copyFrom(this.reference);
    const outcome = this.readDynamicChain(input, out, chain);
    if (outcome === Outcome.Accepted) this.responder.acknowledgeIrDyn(tcp.msn);
    return outcome;
  }

  private readIr(input: HeaderReader, out: Writer): Outcome {
    const chain = IpChain.fromStatic(input, ChainVariant.Tcp, this.channel.settings.rohcLib);
    if (input.failed || chain.protocol !== Protocol.Tcp) return Outcome.Malformed;
    tcp.copyFrom(this.reference);
    readStatic(input, tcp);
    const isFirst = this.isOtherFlow();
    const outcome = this.readDynamicChain(input, out, chain);
    if (outcome === Outcome.Accepted) this.responder.acknowledgeIr(tcp.msn, isFirst);
    return outcome;
  }

  private readDynamicChain(input: HeaderReader, out: Writer, chain: IpChain): Outcome {
    chain.readDynamic(input);
    readDynamic(input, tcp);
    options.begin(input, true, this.table, tcp.ackNumber);
    if (input.failed || !options.isWhole) return Outcome.Malformed;
    if (!input.irCrcHolds()) return Outcome.CrcMismatch;
    const outcome = this.build(input, out, chain, false);
    if (outcome !== Outcome.Accepted) return outcome;
    this.commit(input, out, chain);
    this.contextState.renewed();
    return outcome;
  }

  private readIrCr(input: HeaderReader, out: Writer): Outcome {
    const { largeCids, rohcLib } = this.channel.settings;
    const octet = input.u8();
    const baseCid = octet & HAS_BASE_CID ? readBaseCid(input, largeCids) : input.cid;
    if (baseCid === BAD_CID || input.failed) return Outcome.Malformed;
    const base = this.channel.contextAt(baseCid);
    if (!(base instanceof TcpDecompressor) || !base.trustedChain) return Outcome.NoContext;

    base.settle();
    const chain = base.trustedChain.replicate(input);
    tcp.copyFrom(base.reference);
    options.begin(input, readReplicate(input, tcp, rohcLib), base.table, tcp.ackNumber);
    if (input.failed) return Outcome.Malformed;
    if (!input.irCrcHolds()) return Outcome.CrcMismatch;
    const start = out.at;
    const outcome = this.build(input, out, chain, false);
    if (outcome !== Outcome.Accepted) return outcome;
    if (CRC7.of(out.bytes, start, out.at) !== (octet & ~HAS_BASE_CID)) return Outcome.CrcMismatch;

    this.responder.acknowledgeIr(tcp.msn, this.isOtherFlow());
    this.table.copyFrom(base.table);
    this.dataSeqNumber = base.dataSeqNumber;
    this.dataSize = base.dataSize;
    this.commit(input, out, chain);
    this.contextState.renewed();
    return outcome;
  }

  private readCo(input: HeaderReader, out: Writer, chain: IpChain): Outcome {
    const ip = chain.inner;
    tcp.begin(this.reference, ip);
    if (isCoCommon(input.type)) readCoCommon(input.type, input, tcp, ip);
    else readBaseHeader(input.type, input, tcp, ip, this.channel.settings.rohcLib);
    const crc = tcp.news & News.StrongCrc ? CRC7 : CRC3;
    if (!this.contextState.permits(crc.width)) return Outcome.ContextDamaged;
    if (input.failed) return Outcome.Malformed;
    if (tcp.msnStep !== 1) this.contextState.noteLoss();

    options.begin(input, (tcp.news & News.List) !== 0, this.table, tcp.ackNumber);
    chain.readIrregular(input, tcp.ecnUsed, tcp.hasOuterTtl);
    readIrregular(input, tcp, ip);
    const start = out.at;
    const outcome = this.build(input, out, chain, true);
    if (outcome !== Outcome.Accepted) return outcome;
    if (crc.of(out.bytes, start, out.at) !== tcp.crc) return Outcome.CrcMismatch;

    if (this.isLate()) {
      chain.rollback();
    } else {
      this.commit(input, out, chain);
      this.contextState.passed();
      this.responder.acknowledgeCo(tcp.msn, tcp.msnStep, tcp.news);
    }
    return outcome;
  }

  /**
   * Whether the packet seems older than the reference, and so should not replace it (§5.3.1.1). It
   * may instead follow a long loss. An optimistic compressor may then not repeat what it carries.
   */
  private isLate(): boolean {
    if (tcp.msnStep > 0) return false;
    return this.responder.mode === ModeId.Reliable || !(tcp.news & News.StrongCrc);
  }

  /** Reads the rest of the compressed header, which is the options', and writes all headers. */
  private build(input: HeaderReader, out: Writer, chain: IpChain, isCo: boolean): Outcome {
    const start = out.at;
    const tcpAt = start + chain.size;
    out.at = tcpAt + Tcp.Size;
    options.restore(input, out, isCo);
    const size = out.at - tcpAt;
    if (input.failed || !options.isValid) return Outcome.Malformed;
    if (isCo && tcp.seqScaled !== Scaled.Not) {
      const { dataSeqNumber, dataSize } = this;
      const stride = input.remaining;
      if (stride === 0 || dataSize === 0) return Outcome.Malformed;
      tcp.seqNumber = unscale(tcp.seqScaled, LsbOffset.SeqScaled, stride, dataSeqNumber, dataSize);
    }
    out.at = start;
    if (!chain.build(out, size + input.remaining)) return Outcome.TooLarge;
    tcp.build(out.bytes, tcpAt, size);
    out.at = tcpAt + size;
    return Outcome.Accepted;
  }

  private commit(input: HeaderReader, out: Writer, chain: IpChain): void {
    this.chain = chain;
    chain.commit();
    this.reference.copyFrom(tcp);
    options.commit(out.bytes, this.table);
    if (input.remaining === 0) return;
    this.dataSeqNumber = tcp.seqNumber;
    this.dataSize = input.remaining;
  }

  /** Going by the ports is enough, as only the urgency of an ACK depends on it. */
  private isOtherFlow(): boolean {
    const { sourcePort, destinationPort } = this.reference;
    return !this.chain || tcp.sourcePort !== sourcePort || tcp.destinationPort !== destinationPort;
  }
}
