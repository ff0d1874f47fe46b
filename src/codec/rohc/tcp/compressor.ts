import { Tcp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { IpChange } from '../chain/changes.ts';
import { CRC3, CRC7 } from '../encoding/crc.ts';
import { AckType, type Feedback } from '../feedback.ts';
import {
  type CompressorState,
  type CompressorWindow,
  Need,
} from '../framework/compressor-window.ts';
import type { HeaderWriter } from '../framework/header.ts';
import type { CompressorChannel, Predecessor, Profile } from '../framework/profile.ts';
import { ModeId, ProfileId } from '../options.ts';
import { chooseFormat, writeBaseHeader } from './base-header.ts';
import type { BulkSender } from './bulk/sender.ts';
import { Changes } from './changes.ts';
import { plainCoCommonSize, writeCoCommon } from './co-common.ts';
import { Distances } from './distances.ts';
import { tcpHeaderSize } from './header.ts';
import { writeDynamic, writeIrregular, writeStatic } from './items.ts';
import { OptionsEncoder } from './options/encoder.ts';
import { Outgoing } from './outgoing.ts';
import { TcpPacket } from './packet-types.ts';
import { type Base, Bases, writeReplication } from './replication.ts';

// One packet is compressed at a time, so all contexts share these.
const options = new OptionsEncoder();
const distances = new Distances();

export class TcpCompressor implements Base {
  readonly flow: Outgoing;

  private readonly bases: Bases;
  private readonly slot: number;
  /** An IR-CR opens a context; it does not mend or refresh one (RFC 4164 §3.5.2). */
  private mayReplicate = true;
  /** That of the last IR-CR, unless an IR has followed. */
  private base: Base | undefined = undefined;

  constructor(
    readonly profile: Profile,
    private readonly channel: CompressorChannel,
    readonly cid: number,
    predecessor: Predecessor | undefined,
    packet: Packet,
  ) {
    this.flow = new Outgoing(channel, cid, predecessor, packet);
    this.bases = Bases.of(channel);
    this.slot = Bases.slotOf(packet);
  }

  get bulk(): BulkSender {
    return this.flow.bulk;
  }

  get window(): CompressorWindow {
    return this.flow.msnWindow;
  }

  get state(): CompressorState {
    const { unsure } = this.window;
    if (unsure & Need.Static) return 'ir';
    return unsure & (Need.Dynamic | Changes.Common | Changes.Extended) ? 'fo' : 'so';
  }

  get mode(): ModeId {
    const { wasAcknowledged } = this.window;
    return wasAcknowledged ? this.channel.settings.mode : ModeId.Unidirectional;
  }

  compress(packet: Packet, out: HeaderWriter, nowMs: number): number {
    const { flow } = this;
    const { bytes, transportAt, end } = packet;
    const { mode, rohcLib } = this.channel.settings;
    const payloadAt = transportAt + tcpHeaderSize(bytes, transportAt);
    options.parse(bytes, transportAt + Tcp.Size, payloadAt, rohcLib);
    flow.leaveFastPath();
    flow.take(packet, options, end - payloadAt);

    const type = this.irType(nowMs);
    if (type === undefined) this.writeCo(packet, payloadAt, out);
    else this.writeIr(type, packet, payloadAt, out);
    out.payload(bytes, payloadAt, end);
    flow.record(options, mode === ModeId.Reliable);
    if (!this.mayReplicate) flow.enterFastPath(options);
    return payloadAt - packet.start;
  }

  receiveFeedback(feedback: Feedback): void {
    const { msnWindow } = this.flow;
    msnWindow.receiveFeedback(feedback);
    if (feedback.ackType !== AckType.Ack) {
      this.mayReplicate = false;
      if (feedback.ackType === AckType.StaticNack) this.bases.forgetAll();
    } else if (feedback.checked && msnWindow.wasAcknowledged) {
      this.mayReplicate = false;
      this.bases.offer(this.slot, this);
    }
  }

  /** IR or IR-DYN, if the packet needs a dynamic chain. */
  private irType(nowMs: number): TcpPacket | undefined {
    const { msnWindow, tcp } = this.flow;
    const { unsure, wasAcknowledged } = msnWindow;
    if (!(unsure & Need.Static)) this.mayReplicate = false;
    if ((!wasAcknowledged && msnWindow.refreshDue(nowMs)) || unsure & Need.Static) {
      return TcpPacket.Ir;
    }
    if (!msnWindow.takeProbe() && !(unsure & Need.Dynamic) && tcp.hasRsfIndex) return undefined;
    return this.isStaticChainCertain ? TcpPacket.IrDyn : TcpPacket.Ir;
  }

  /** An IR-DYN has no CRC over the headers, so it would pass under any static chain of its shape. */
  private get isStaticChainCertain(): boolean {
    const { msnWindow, staticChainChanged } = this.flow;
    if (!msnWindow.wasAcknowledged) return false;
    return !staticChainChanged || this.channel.settings.mode === ModeId.Reliable;
  }

  private writeIr(type: TcpPacket, packet: Packet, payloadAt: number, out: HeaderWriter): void {
    const { flow } = this;
    // An IR-CR that fails costs the context (RFC 4164 §3.4.3), while the ACK of an earlier header may
    // be on its way. So one follows only others of the same base, with which it stands or falls.
    const mayFollow = this.base !== undefined || flow.msnWindow.sent === 0;
    const base =
      this.mayReplicate && mayFollow ? this.bases.find(this.slot, flow, this.base) : undefined;
    this.base = base;
    out.beginIr(base ? TcpPacket.IrCr : type, ProfileId.Tcp);
    if (base) {
      const crc = CRC7.of(packet.bytes, packet.start, payloadAt);
      writeReplication(out, flow, base, crc, this.channel.settings.largeCids);
    } else {
      if (type === TcpPacket.Ir) {
        flow.chain.writeStatic(out);
        writeStatic(out, flow.tcp);
      }
      flow.chain.writeDynamic(out);
      writeDynamic(out, flow.tcp);
    }
    options.writeWholeList(out);
    out.endIr();
  }

  /** RFC 6846 §7.3: a base header, with any list, and the irregular chain. */
  private writeCo({ bytes, start }: Packet, payloadAt: number, out: HeaderWriter): void {
    const { flow } = this;
    const { chain, tcp } = flow;
    const { needsList } = options;
    flow.measure(distances);
    const format = chooseFormat(flow, distances, needsList);
    const crc = (format && !format.isExtended ? CRC3 : CRC7).of(bytes, start, payloadAt);
    if (format && (!format.isExtended || format.size <= plainCoCommonSize(flow, distances))) {
      writeBaseHeader(out, format, flow, needsList, crc);
    } else {
      writeCoCommon(out, flow, distances, needsList, crc);
    }
    if (needsList) options.writeList(out);
    chain.writeIrregular(out, tcp.ecnUsed, (flow.msnWindow.unsure & IpChange.OuterTtl) !== 0);
    writeIrregular(out, tcp, chain.inner);
    options.writeIrregular(out);
  }
}
