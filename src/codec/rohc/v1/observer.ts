// The compressor's first step: it takes a packet into the state, and says what has changed.
import { copyBytes, readI32, readU16, sameBytes } from '../../../packet/bytes.ts';
import { DONT_FRAGMENT, Esp, Ipv4, Ipv6, Rtp, RtpFlag, Udp } from '../../../packet/headers.ts';
import { flowLabelOf, isIpv4, tosOf, ttlOf } from '../../../packet/ip.ts';
import type { Packet } from '../../../packet/packet.ts';
import { IpIdBehavior, ipIdOffset, IpIdTracker } from '../encoding/ip-id.ts';
import { signedDistance } from '../encoding/lsb.ts';
import {
  advanceTs,
  sharesTsOffset,
  StrideTracker,
  TimeStrideTracker,
} from '../encoding/timestamp.ts';
import { Need } from '../framework/compressor-window.ts';
import type { CompressorChannel } from '../framework/profile.ts';
import { MAX_ID_JUMP, type Pattern } from '../steady/pattern.ts';
import { Change, ofLevel } from './changes.ts';
import { Counter, counterAt, counterOf, isSameItem, toItem } from './items.ts';
import { CSRC_SLOT, type ListWriters } from './list-writer.ts';
import { COMPRESSED_LEVELS, HeaderState, type IpLevel, Reference } from './state.ts';
import type { Variant } from './variant.ts';

const itemScratch = new Uint8Array(512);

export class Observer {
  readonly state = new HeaderState();
  /** The last header that updated the context. */
  readonly reference = new Reference();
  /** How far the sequence number has moved since the last packet. */
  snStep = 1;

  private readonly outerIds = new IpIdTracker(MAX_ID_JUMP);
  private readonly innerIds: IpIdTracker | undefined;
  private readonly strides: StrideTracker | undefined;
  private readonly timeStrides: TimeStrideTracker | undefined;
  readonly mayUseSid: boolean;

  /** @param firstSn where the sequence number starts, if the profile generates it */
  constructor(
    private readonly variant: Variant,
    private readonly channel: CompressorChannel,
    private readonly lists: ListWriters,
    packet: Packet,
    firstSn: number,
  ) {
    const { settings } = channel;
    this.innerIds = packet.levels > 1 ? new IpIdTracker(MAX_ID_JUMP) : undefined;
    this.strides = variant.hasRtp ? new StrideTracker() : undefined;
    this.timeStrides = variant.hasRtp && settings.timerBased ? new TimeStrideTracker() : undefined;
    this.mayUseSid = variant.isExtended || settings.staticIpId;
    this.takeStatic(packet);
    const { state } = this;
    if (variant.hasRtp) state.ts = readI32(packet.bytes, packet.transportAt + Udp.Size + Rtp.Ts);
    state.sn = this.reference.sn = (variant.generatesSn ? firstSn : this.snOf(packet)) - 1;
  }

  /** Returns the changes against `reference`. */
  observe(packet: Packet, nowMs: number): number {
    const { variant, state, reference } = this;
    const sn = variant.generatesSn
      ? state.sn + 1
      : reference.sn + signedDistance(this.snOf(packet), reference.sn, variant.snWidth);
    this.snStep = (sn - state.sn) | 0;
    state.sn = sn | 0;

    let changes = 0;
    for (let index = 0; index < state.depth; index++) changes |= this.observeLevel(packet, index);
    if (variant.hasPorts) changes |= this.observeUdp(packet.bytes, packet.transportAt);
    if (this.strides) {
      const at = packet.transportAt + Udp.Size;
      changes |= this.observeRtp(packet.bytes, at);
      changes |= this.observeTs(readI32(packet.bytes, at + Rtp.Ts), this.strides, nowMs);
    }
    return changes;
  }

  /** Whether packets that follow the pattern would teach it nothing. */
  get isSettled(): boolean {
    const { state, strides } = this;
    const idIsSettled = !state.levels[0].v4 || this.outerIds.isSettled;
    return idIsSettled && !this.timeStrides && (!strides || strides.stride === state.tsStride);
  }

  /** Stands for `observe` on such packets, but for the state. */
  skip(pattern: Pattern): void {
    this.outerIds.skipTo(pattern.id);
    this.strides?.repeat(pattern.packets);
  }

  private snOf({ bytes, transportAt }: Packet): number {
    return this.variant.isEsp
      ? readI32(bytes, transportAt + Esp.Sn)
      : readU16(bytes, transportAt + Udp.Size + Rtp.Sn);
  }

  private takeStatic({ bytes, levels, ipAt, protocols, transportAt }: Packet): void {
    const { state, variant } = this;
    for (let index = 0; index < levels; index++) {
      const level = state.levelAt(index);
      level.v4 = isIpv4(bytes, ipAt[index]);
      level.flowLabel = level.v4 ? 0 : flowLabelOf(bytes, ipAt[index]);
      level.protocol = protocols[index];
      const addressesAt = ipAt[index] + (level.v4 ? Ipv4.Source : Ipv6.Source);
      copyBytes(bytes, addressesAt, addressesAt + level.addressOctets, level.addresses, 0);
    }
    if (variant.hasPorts || variant.isEsp) state.ports = readI32(bytes, transportAt);
    if (variant.hasRtp) state.ssrc = readI32(bytes, transportAt + Udp.Size + Rtp.Ssrc);
  }

  private observeLevel(packet: Packet, index: number): number {
    const { bytes } = packet;
    const at = packet.ipAt[index];
    const level = this.state.levels[index];
    const tos = tosOf(bytes, at);
    const ttl = ttlOf(bytes, at);
    const df = level.v4 && (bytes[at + Ipv4.Flags] & DONT_FRAGMENT) !== 0;
    let changes =
      (tos === level.tos ? 0 : Change.Tos) |
      (ttl === level.ttl ? 0 : Change.Ttl) |
      (df === level.df ? 0 : Change.Df);
    level.tos = tos;
    level.ttl = ttl;
    level.df = df;
    if (level.v4) level.id = readU16(bytes, at + Ipv4.Id);
    if (level.extensions.length > 0 || packet.extensionCount(index) > 0) {
      changes |= this.observeExtensions(packet, level, index);
    }
    if (index >= COMPRESSED_LEVELS) return 0;
    // rohc-lib reads lists only in dynamic chains.
    const needsChain =
      changes & Change.Extensions && this.channel.settings.rohcLib ? Need.Dynamic : 0;
    return needsChain | ofLevel(changes, index) | (level.v4 ? this.observeId(level, index) : 0);
  }

  private observeId(level: IpLevel, index: number): number {
    const { reference } = this;
    const tracker = (index > 0 && this.innerIds) || this.outerIds;
    const behavior = tracker.observe(level.id, this.snStep, this.mayUseSid);
    const sid = behavior === IpIdBehavior.Constant;
    const rnd = behavior === IpIdBehavior.Random;
    const swapped = behavior === IpIdBehavior.Swapped;
    // Only a dynamic chain can set SID, or the constant (RFC 3843 §3.3).
    const needsChain = sid !== level.sid || (sid && level.id !== reference.id(index));
    const newRule = rnd !== level.rnd || swapped === level.nbo;
    level.sid = sid;
    level.rnd = rnd;
    level.nbo = !swapped;
    if (needsChain) return Need.Dynamic;
    if (newRule) return ofLevel(Change.IdRule, index);
    if (sid || rnd) return 0;
    const offset = ipIdOffset(level.id, swapped, this.state.sn);
    const follows = offset === ipIdOffset(reference.id(index), swapped, reference.sn);
    return follows ? 0 : ofLevel(Change.IdJump, index);
  }

  private observeExtensions(packet: Packet, level: IpLevel, index: number): number {
    const { bytes, extensionType, extensionAt } = packet;
    const first = packet.firstExtension[index];
    const count = packet.extensionCount(index);
    let changes = count === level.extensions.length ? 0 : Change.Extensions;
    for (let i = 0; i < count && !(changes & Change.Extensions); i++) {
      const item = level.extensions[i];
      const size = toItem(extensionType[first + i], bytes, extensionAt[first + i], itemScratch);
      if (!isSameItem(item, itemScratch, size)) changes |= Change.Extensions;
      else {
        for (let at = 0; at < size; at++) item[at] = itemScratch[at];
        if (index < COMPRESSED_LEVELS) changes |= this.counterChange(item, index);
      }
    }
    if (changes & Change.Extensions) this.replaceExtensions(packet, level, index);
    return changes;
  }

  private replaceExtensions(packet: Packet, level: IpLevel, index: number): void {
    const { bytes, extensionType, extensionAt } = packet;
    const first = packet.firstExtension[index];
    level.extensions = Array.from({ length: packet.extensionCount(index) }, (_, i) =>
      itemScratch.slice(
        0,
        toItem(extensionType[first + i], bytes, extensionAt[first + i], itemScratch),
      ),
    );
    this.lists.change(index, level.extensions);
  }

  private counterChange(item: Uint8Array, index: number): number {
    const { reference } = this;
    const kind = counterOf(item);
    if (kind === Counter.None) return 0;
    const value = readI32(item, counterAt(item));
    const before = reference.counter(index, kind);
    // A compressed sequence number has at most 31 bits.
    if ((value ^ before) < 0) return Change.Extensions;
    return ((value - before) | 0) === ((this.state.sn - reference.sn) | 0) ? 0 : Change.Counter;
  }

  private observeUdp(bytes: Uint8Array, at: number): number {
    const { state, variant } = this;
    state.checksum = readU16(bytes, at + Udp.Checksum);
    state.coverage = readU16(bytes, at + Udp.Length);
    const hasChecksum = variant.isLite || state.checksum !== 0;
    if (hasChecksum === state.hasChecksum) return 0;
    // Only a dynamic chain turns it on or off (RFC 3095 §5.7).
    state.hasChecksum = hasChecksum;
    return Need.Dynamic;
  }

  private observeRtp(bytes: Uint8Array, at: number): number {
    const { state } = this;
    const flags = bytes[at + Rtp.Flags];
    const padding = (flags & RtpFlag.Padding) !== 0;
    const extension = (flags & RtpFlag.Extension) !== 0;
    const payloadType = bytes[at + Rtp.PayloadType] & 0x7f;
    const changes =
      (padding === state.padding && payloadType === state.payloadType ? 0 : Change.PayloadType) |
      (extension === state.extension ? 0 : Change.RtpExtension);
    state.padding = padding;
    state.extension = extension;
    state.payloadType = payloadType;
    state.marker = bytes[at + Rtp.PayloadType] >= 0x80;

    const count = flags & RtpFlag.CsrcCount;
    let same = count === state.csrcs.length;
    for (let i = 0; same && i < count; i++) {
      same = sameBytes(state.csrcs[i], 0, bytes, at + Rtp.Size + 4 * i, 4);
    }
    if (same) return changes;
    this.replaceCsrcs(bytes, at + Rtp.Size, count);
    return changes | Change.Csrcs;
  }

  private replaceCsrcs(bytes: Uint8Array, at: number, count: number): void {
    const csrcAt = (i: number): Uint8Array =>
      new Uint8Array(bytes.subarray(at + 4 * i, at + 4 * i + 4));
    this.state.csrcs = Array.from({ length: count }, (_, i) => csrcAt(i));
    this.lists.change(CSRC_SLOT, this.state.csrcs);
  }

  private observeTs(ts: number, strides: StrideTracker, nowMs: number): number {
    const { state, reference, timeStrides } = this;
    strides.observe((ts - state.ts) | 0, this.snStep);
    state.ts = ts;
    let changes = 0;
    if (strides.stride !== 0 && strides.stride !== state.tsStride) {
      state.tsStride = strides.stride;
      changes |= Change.TsStride | Change.TsOffset;
    }
    if (timeStrides) {
      timeStrides.observe(ts, state.tsStride, nowMs);
      const timeStride = this.channel.peer.clockMs > 0 ? timeStrides.timeStride : 0;
      if (timeStride !== state.timeStride) changes |= Change.TimeStride | Change.TsOffset;
      state.timeStride = timeStride;
    }
    if (!sharesTsOffset(ts, reference.ts, state.tsStride)) changes |= Change.TsOffset;
    // rohc-lib cannot infer a timestamp across a wrap of the sequence number.
    if (this.channel.settings.rohcLib && (state.sn ^ reference.sn) >>> 16) changes |= Change.TsJump;
    const inferred = advanceTs(reference.ts, state.sn - reference.sn, state.tsStride);
    return ts === inferred ? changes : changes | Change.TsJump;
  }
}
