import { readI32 } from '../../../packet/bytes.ts';
import { isWholeUdp } from '../../../packet/extensions.ts';
import { Esp, Protocol, Rtp, Tcp, Udp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import type { Settings } from '../options.ts';
import { Admission, NO_CID } from './admission.ts';
import { Flow } from './flow.ts';
import { FlowKey } from './flow-key.ts';
import type { FlowTable } from './flow-table.ts';
import { type CompressorChannel, type Profile, Stack } from './profile.ts';
import { mayBeRtp, usesPort } from './rtp-detection.ts';
import { RtpProbe } from './rtp-probe.ts';

/** A context that has served more packets than this is worth keeping beside an RTP stream's. */
const MAX_PACKETS_TAKEN_OVER = 8;
/** Probes that are kept after their flow has given its CID to a stream; a power of two. */
const KEPT_PROBES = 256;

/** Finds the flow of a packet under the best profile that restores it, opening one if need be. */
export class Classifier {
  private readonly settings: Settings;
  private readonly byStack: (Profile | undefined)[];
  readonly admission: Admission;
  private readonly key: FlowKey;
  private readonly rtpKey: FlowKey;
  private readonly keptProbes = new Map<number, RtpProbe>();

  constructor(
    private readonly channel: CompressorChannel,
    private readonly table: FlowTable,
    profiles: readonly Profile[],
    private readonly uncompressed: Profile,
  ) {
    this.settings = channel.settings;
    this.key = new FlowKey(table.hasher);
    this.rtpKey = new FlowKey(table.hasher);
    this.admission = new Admission(table, channel.settings);
    this.byStack = Array.from({ length: Stack.Tcp + 1 }, (_, stack) =>
      profiles.find((profile) => profile.stack === stack),
    );
  }

  flowOf(packet: Packet, nowMs: number): Flow {
    this.table.start(nowMs);
    if (packet.levels === 0) return this.uncompressedFlow(packet, nowMs);
    const stack = transportStack(packet);
    const rtp = this.rtpProfile(packet, stack);
    const flow = rtp
      ? this.rtpFlow(packet, rtp, stack, nowMs)
      : this.plainFlow(packet, stack, nowMs);
    // A rejected flow is not marked as used, so it expires and then tries again.
    return flow.rejected ? this.uncompressedFlow(packet, nowMs) : flow;
  }

  /**
   * True only if `flowOf` would give this packet of a UDP flow to that flow; it has then been noted
   * alike. A fifth of encrypted payloads have the form of RTP, so this must be quick.
   */
  staysUdp(flow: Flow, packet: Packet): boolean {
    const { table } = this;
    if (!this.rtpProfile(packet, Stack.Udp)) return true;
    if (usesPort(packet, this.settings.rtpPorts)) return false;
    const probe = this.probeOf(flow);
    probe.hashBeforeSsrc ||= table.hasher.ofKeyUnder(Stack.Rtp, flow.key);
    const ssrc = readI32(packet.bytes, packet.transportAt + Udp.Size + Rtp.Ssrc);
    const hash = table.hasher.mix(probe.hashBeforeSsrc, ssrc);
    return !table.withHash(hash) && !probe.knows(hash) && probe.observe(hash, packet, 0) === 0;
  }

  uncompressedFlow(packet: Packet, nowMs: number): Flow {
    const { key, uncompressed } = this;
    key.describe(packet, Stack.None);
    return (
      this.table.find(key) ??
      this.open(this.admission.cidForUncompressed(nowMs), key, uncompressed, packet, nowMs)
    );
  }

  private accepting(stack: Stack, packet: Packet): Profile | undefined {
    const profile = this.byStack[stack];
    return profile?.accepts(packet, this.settings) ? profile : undefined;
  }

  private rtpProfile(packet: Packet, stack: Stack): Profile | undefined {
    if ((stack !== Stack.Udp && stack !== Stack.UdpLite) || !mayBeRtp(packet)) return undefined;
    if (usesPort(packet, this.settings.nonRtpPorts)) return undefined;
    return this.accepting(stack === Stack.Udp ? Stack.Rtp : Stack.RtpUdpLite, packet);
  }

  /** Until a stream is confirmed as RTP, its packets go with the others between the same ports. */
  private rtpFlow(packet: Packet, profile: Profile, stack: Stack, nowMs: number): Flow {
    const { rtpKey, table } = this;
    rtpKey.describe(packet, profile.stack);
    const known = table.find(rtpKey);
    if (known) return known;
    if (usesPort(packet, this.settings.rtpPorts)) {
      return this.admit(rtpKey, profile, packet, nowMs) ?? this.uncompressedFlow(packet, nowMs);
    }

    const plain = this.plainFlow(packet, stack, nowMs);
    const probe = this.probeOf(plain);
    const earlier = probe.observe(rtpKey.hash, packet, nowMs);
    if (earlier === 0) return plain;
    let stream: Flow | undefined;
    const hasServedItAlone = earlier === plain.packets && earlier <= MAX_PACKETS_TAKEN_OVER;
    if (hasServedItAlone && plain.context.profile !== this.uncompressed) {
      // The stream keeps its CID.
      table.remove(plain, nowMs);
      this.keptProbes.set(plain.hash & (KEPT_PROBES - 1), probe);
      stream = this.open(plain.cid, rtpKey, profile, packet, nowMs);
    } else {
      stream = this.admit(rtpKey, profile, packet, nowMs);
    }
    if (stream) probe.promote(stream);
    return stream ?? plain;
  }

  private probeOf(flow: Flow): RtpProbe {
    if (flow.probe) return flow.probe;
    const kept = this.keptProbes.get(flow.hash & (KEPT_PROBES - 1));
    return (flow.probe = kept?.hash === flow.hash ? kept : new RtpProbe(flow.hash));
  }

  private plainFlow(packet: Packet, stack: Stack, nowMs: number): Flow {
    const { key } = this;
    const profile = this.accepting(stack, packet) ?? this.accepting(Stack.Ip, packet);
    if (!profile) return this.uncompressedFlow(packet, nowMs);
    key.describe(packet, profile.stack);
    return (
      this.table.find(key) ??
      this.admit(key, profile, packet, nowMs) ??
      this.uncompressedFlow(packet, nowMs)
    );
  }

  private admit(key: FlowKey, profile: Profile, packet: Packet, nowMs: number): Flow | undefined {
    const cid = this.admission.cidFor(key.hash, nowMs);
    return cid === NO_CID ? undefined : this.open(cid, key, profile, packet, nowMs);
  }

  private open(cid: number, key: FlowKey, profile: Profile, packet: Packet, nowMs: number): Flow {
    const context = profile.openCompressor(this.channel, cid, this.table.claim(cid), packet);
    const flow = new Flow(cid, key, context, nowMs);
    this.table.add(flow);
    return flow;
  }
}

function transportStack({ bytes, protocol, transportAt, transportEnd }: Packet): Stack {
  const length = transportEnd - transportAt;
  switch (protocol) {
    case Protocol.Udp:
      return isWholeUdp(bytes, transportAt, transportEnd) ? Stack.Udp : Stack.Ip;
    case Protocol.Tcp:
      return length >= Tcp.Size ? Stack.Tcp : Stack.Ip;
    case Protocol.UdpLite:
      return length >= Udp.Size ? Stack.UdpLite : Stack.Ip;
    case Protocol.Esp:
      return length >= Esp.Size ? Stack.Esp : Stack.Ip;
    default:
      return Stack.Ip;
  }
}
