// What a compressor knows of a flow: its last headers, and how they differ from each reference.
import type { Packet } from '../../../packet/packet.ts';
import { ChainVariant, IpChange } from '../chain/changes.ts';
import { IpChain } from '../chain/ip-chain.ts';
import { IpIdBehavior, ipIdOffset, IpIdTracker } from '../encoding/ip-id.ts';
import { Need } from '../framework/compressor-window.ts';
import { cidPrefixOf } from '../framework/cid-prefix.ts';
import type { CompressorChannel, Predecessor } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { BulkSender } from './bulk/sender.ts';
import { Change, Changes, Tracked } from './changes.ts';
import { type Distances, MAX_IP_ID_JUMP } from './distances.ts';
import { Flag, TcpHeader } from './header.ts';
import { MSN_WIDTH, MsnWindow } from './msn.ts';
import { LastOptions, type OptionsEncoder } from './options/encoder.ts';
import { AckStrideTracker, sharesResidue } from './scaling.ts';

/** Packets without a change of ECN after which its octet has cost as much as dropping it will. */
const ECN_HOLD_PACKETS = 16;

const previous = new TcpHeader();
const tracked = new Int32Array(Tracked.Count);

export class Outgoing {
  readonly chain: IpChain;
  readonly tcp = new TcpHeader();
  readonly msnWindow: MsnWindow;
  readonly bulk: BulkSender;
  payloadSize = 0;
  ipIdOffset = 0;
  /** Whether an extension header has ever changed the static chain. */
  staticChainChanged = false;

  private readonly rohcLib: boolean;
  private readonly lastOptions = new LastOptions();
  private readonly ipIds = new IpIdTracker(MAX_IP_ID_JUMP);
  private readonly ackStrides = new AckStrideTracker();
  private readonly firstMsn: number;
  private ecnHold = 0;

  constructor(
    channel: CompressorChannel,
    cid: number,
    predecessor: Predecessor | undefined,
    packet: Packet,
  ) {
    const { settings, peer } = channel;
    this.rohcLib = settings.rohcLib;
    this.chain = IpChain.of(packet, ChainVariant.Tcp);
    this.msnWindow = new MsnWindow(Tracked.Count, MSN_WIDTH, peer, predecessor !== undefined);
    this.firstMsn = channel.firstSn(cid);
    const secure = settings.mode === ModeId.Reliable;
    const cidPrefix = cidPrefixOf(cid, settings.largeCids);
    this.bulk = new BulkSender(this.msnWindow, this.ackStrides, this.firstMsn, secure, cidPrefix);
  }

  /** The MSN without its wrap, so that the window's ranges of it stay whole. */
  private get count(): number {
    return (this.firstMsn + this.msnWindow.sent) | 0;
  }

  /** Takes the flow's next packet, whose options have been parsed, and marks what has changed. */
  take(packet: Packet, options: OptionsEncoder, payloadSize: number): void {
    const { chain, tcp, msnWindow } = this;
    previous.copyFrom(tcp);
    tcp.parse(packet.bytes, packet.transportAt);
    tcp.msn = this.count & 0xffff;

    let changes = chain.update(packet, msnWindow) | this.lastOptions.update(options);
    changes |= this.fieldChanges(changes) | this.updateScaling(payloadSize);
    msnWindow.mark(changes);
    if (changes & Need.Static) this.staticChainChanged = true;
    this.updateEcnUsed(changes);
    if (chain.inner.v4) this.updateIpId();
    options.plan(msnWindow, tcp.ackNumber, this.rohcLib);
  }

  measure(distances: Distances): void {
    const { tcp, msnWindow, ipIdOffset } = this;
    const { unsure } = msnWindow;
    const hasOffset = this.chain.inner.isSequential && !(unsure & IpChange.IdBehavior);
    distances.measureNumbers(msnWindow, unsure, tcp.seqNumber, tcp.ackNumber);
    distances.measureRest(msnWindow, unsure, tcp.window, ipIdOffset, hasOffset);
  }

  /** Makes the packet, now sent, a reference. */
  record(options: OptionsEncoder, secure: boolean): void {
    const { tcp } = this;
    tracked[Tracked.Msn] = this.count;
    tracked[Tracked.SeqNumber] = tcp.seqNumber;
    tracked[Tracked.AckNumber] = tcp.ackNumber;
    tracked[Tracked.Window] = tcp.window;
    tracked[Tracked.IpIdOffset] = this.ipIdOffset;
    tracked[Tracked.Tsval] = options.tsval;
    tracked[Tracked.Tsecho] = options.tsecho;
    this.msnWindow.record(tracked, secure);
  }

  /** Lets the fast path take the packets after the one just recorded, if they may be routine. */
  enterFastPath(options: OptionsEncoder): void {
    const { bulk, chain, ipIds } = this;
    if (options.count > 0 && !options.areUsual) return;
    if (chain.inner.v4 && (!ipIds.isSettled || ipIds.behavior === IpIdBehavior.Swapped)) return;
    bulk.follow(this.tcp, options.tsval, options.tsecho);
    bulk.open(chain, this.tcp, options.count > 0);
    bulk.ipIdOffset = this.ipIdOffset;
    bulk.idMotion = ipIds.behavior;
    bulk.payloadSize = this.payloadSize;
  }

  /** Leaves the fast path, and catches up with what it served. */
  leaveFastPath(): void {
    const { bulk, chain } = this;
    bulk.shape = 0;
    if (bulk.served === 0) return;
    bulk.settle(chain, this.tcp);
    this.payloadSize = bulk.payloadSize;
    this.ipIdOffset = bulk.ipIdOffset;
    this.ipIds.skipTo(chain.inner.id);
  }

  private fieldChanges(ipChanges: number): number {
    const { tcp } = this;
    const flipped = tcp.flags ^ previous.flags;
    let changes = tcp.seqNumber === previous.seqNumber ? 0 : Change.SeqNumber;
    if (tcp.ackNumber !== previous.ackNumber) changes |= Change.AckNumber;
    if (tcp.window !== previous.window) changes |= Change.Window;
    if (tcp.urgPtr !== previous.urgPtr) changes |= Change.UrgPtr;
    if (flipped & Flag.Ecn) changes |= Change.EcnFlags;
    if (!this.rohcLib) return changes;
    if (flipped & (Flag.Ack | Flag.Urg)) changes |= Change.AckOrUrgFlag;
    // rohc-lib does not keep an outer TTL that came in the irregular chain.
    return ipChanges & IpChange.OuterTtl ? changes | Need.Dynamic : changes;
  }

  private updateScaling(payloadSize: number): number {
    const { tcp, ackStrides } = this;
    const keepsScaling =
      payloadSize === this.payloadSize &&
      sharesResidue(tcp.seqNumber, previous.seqNumber, payloadSize);
    this.payloadSize = payloadSize;
    let changes = keepsScaling ? 0 : Change.SeqScaling;
    if (tcp.ackNumber === previous.ackNumber) return changes;

    if (tcp.seqNumber === previous.seqNumber && tcp.window === previous.window) {
      ackStrides.observe((tcp.ackNumber - previous.ackNumber) | 0);
    }
    if (ackStrides.stride !== tcp.ackStride) changes |= Change.AckStride;
    tcp.ackStride = ackStrides.stride;
    const keepsResidue = sharesResidue(tcp.ackNumber, previous.ackNumber, tcp.ackStride);
    return keepsResidue ? changes : changes | Change.AckResidue;
  }

  private updateEcnUsed(changes: number): void {
    const { tcp, msnWindow } = this;
    // The flags of a handshake say nothing of the packets after it.
    if (changes & Changes.Ecn && !(previous.flags & Flag.Syn || tcp.flags & Flag.Syn)) {
      this.ecnHold = ECN_HOLD_PACKETS;
    } else if (this.ecnHold > 0) {
      this.ecnHold--;
    }
    tcp.ecnUsed = this.ecnHold > 0 || (msnWindow.unsure & Changes.Ecn) !== 0;
    if (tcp.ecnUsed !== previous.ecnUsed) msnWindow.mark(Change.EcnUsed);
  }

  private updateIpId(): void {
    const { chain, msnWindow } = this;
    const behavior = this.ipIdBehavior();
    chain.setIdBehavior(behavior, msnWindow);
    const offset = ipIdOffset(chain.inner.id, behavior === IpIdBehavior.Swapped, this.tcp.msn);
    if (offset !== this.ipIdOffset) msnWindow.mark(Change.IpIdOffset);
    this.ipIdOffset = offset;
  }

  private ipIdBehavior(): IpIdBehavior {
    const { id } = this.chain.inner;
    // Linux gives a SYN-ACK the IP-ID 0, and then counts from a random start.
    if (id === 0 && this.tcp.flags & Flag.Syn) return IpIdBehavior.Constant;
    const behavior = this.ipIds.observe(id, 1, id === 0);
    // A whole IP-ID costs less beside a short base header than in co_common.
    const isWhole = this.msnWindow.hasBacklog && behavior !== IpIdBehavior.Constant;
    return isWhole ? IpIdBehavior.Random : behavior;
  }
}
