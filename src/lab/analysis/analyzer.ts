// What a capture's traffic would save. Each packet goes three ways: through the channel of
// `rohcd compress`, and over two links between daemons, of which one bundles.
import { CaptureClock, type Frame } from '../../capture/frame.ts';
import {
  capturedIpOf,
  type CapturedIp,
  ipPacketOf,
  MAX_PACKET_LENGTH,
  type SkipReason,
} from '../../capture/link-layer.ts';
import { PerfectChannel } from '../../capture/perfect-channel.ts';
import { DEFAULT_LINK_SETTINGS } from '../../link/settings.ts';
import { Protocol, Udp } from '../../packet/headers.ts';
import { Packet, Reach } from '../../packet/packet.ts';
import { MAX_EXPANSION, type Options } from '../../codec/rohc/options.ts';
import { Timeline } from '../report/timeline.ts';
import { CleanLink, type CleanLinkSettings } from './clean-link.ts';
import { FlowIdentity } from './flow-identity.ts';
import { FlowList, type FlowUsage, type FoldedUsage } from './flow-list.ts';
import { type ObstacleCounts, Obstacles } from './obstacles.ts';
import type { Usage } from './usage.ts';
import { wireLength } from './wire-bill.ts';

export interface Analysis {
  /** The daemons', with their defaults filled in. */
  readonly link: CleanLinkSettings;
  readonly durationMs: number;
  readonly total: Usage;
  readonly flows: readonly FlowUsage[];
  readonly folded?: FoldedUsage;
  /** Packets longer than the link's MTU. */
  readonly oversized: number;
  /** These two are of the link without bundling. */
  readonly uncompressed: ObstacleCounts;
  readonly timeline: Timeline;
}

export class Analyzer {
  private readonly link: CleanLinkSettings;
  private readonly channel: PerfectChannel;
  private readonly unbundled: CleanLink;
  private readonly bundled: CleanLink;
  private readonly obstacles: Obstacles;
  private readonly flows = new FlowList();
  private readonly timeline = new Timeline();
  private readonly clock = new CaptureClock();
  private nowMs = 0;
  private oversized = 0;

  private readonly packet = new Packet(Reach.Tunnels);
  private readonly identity = new FlowIdentity();
  private readonly scratch = new Uint8Array(MAX_PACKET_LENGTH + MAX_EXPANSION);

  /** What `settings.rohc` leaves out is the library's default on the channel, the daemon's on links. */
  constructor(settings: CleanLinkSettings) {
    const rohc: Options = { ...DEFAULT_LINK_SETTINGS.rohc, ...settings.rohc };
    this.link = { ...settings, rohc };
    this.channel = new PerfectChannel(settings.rohc);
    this.unbundled = new CleanLink('unbundled', { ...this.link, bundleMs: 0 }, (nowMs) =>
      this.timeline.addFeedback(nowMs, false),
    );
    this.bundled = new CleanLink('bundled', this.link);
    this.obstacles = new Obstacles(rohc);
  }

  /** Counts the frame's IP packet, or says why there is none. */
  take(frame: Frame): SkipReason | undefined {
    const bytes = ipPacketOf(frame);
    if (typeof bytes === 'string') return bytes;
    const { packet, identity } = this;
    const nowMs = (this.nowMs = this.clock.advanceTo(frame));
    packet.parse(bytes, 0, bytes.length);
    identity.read(packet);
    const flow = this.flows.flowOf(identity.key);
    this.compress(bytes, flow.usage);
    flow.usage.plainWireBytes += wireLength(bytes.length, this.link.mtu);
    if (bytes.length > this.link.mtu) this.oversized++;

    // Feedback can ride on packets that go the other way, and those cannot share a bundle.
    const side = ((capturedIpOf(frame) as CapturedIp).link.heading || identity.heading) < 0 ? 1 : 0;
    this.unbundled.send(side, flow, bytes, nowMs);
    this.bundled.send(side, flow, bytes, nowMs);
    const { outcome } = this.unbundled;
    this.obstacles.note(packet, outcome);
    this.timeline.addPacket(nowMs, outcome.headerBytesIn, outcome.headerBytesOut);
    flow.isRtp ||=
      packet.protocol === Protocol.Udp && outcome.headerBytesIn > packet.transportAt + Udp.Size;
    return undefined;
  }

  finish(): Analysis {
    this.unbundled.finish();
    this.bundled.finish();
    const { link, nowMs: durationMs, oversized, timeline } = this;
    const uncompressed = this.obstacles.counts;
    return { link, durationMs, ...this.flows.summarise(), oversized, uncompressed, timeline };
  }

  private compress(bytes: Uint8Array, usage: Usage): void {
    const { stats } = this.channel.compressor;
    const { headerBytesIn, headerBytesOut } = stats;
    usage.packets++;
    usage.bytesIn += bytes.length;
    usage.bytesOut += this.channel.send(bytes, this.scratch, this.nowMs);
    usage.headerBytesIn += stats.headerBytesIn - headerBytesIn;
    usage.headerBytesOut += stats.headerBytesOut - headerBytesOut;
  }
}
