// What a capture's traffic would save. Each packet goes three ways: as captured, through the channel
// of `rohcd compress`; and as it was on the wire, over two links between daemons, of which one bundles.
import { CaptureClock, type Frame } from '../../capture/frame.ts';
import { MAX_PACKET_LENGTH, type SkipReason } from '../../capture/link-layer.ts';
import type { MemoryLimit } from '../../capture/memory-limit.ts';
import { PerfectChannel } from '../../capture/perfect-channel.ts';
import { Protocol, Udp } from '../../packet/headers.ts';
import { Packet, Reach } from '../../packet/packet.ts';
import { DAEMON_OPTIONS, MAX_EXPANSION, type Options } from '../../codec/rohc/options.ts';
import { Timeline } from '../report/timeline.ts';
import { type Arrival, arrivalOf } from './arrival.ts';
import { CleanLink, type CleanLinkSettings, type LinkWatcher } from './clean-link.ts';
import { Corrector } from './correction/corrector.ts';
import { SteadyClock } from './correction/steady-clock.ts';
import { FlowIdentity } from './flow-identity.ts';
import { type Flow, FlowList, type FlowUsage, type FoldedUsage } from './flow-list.ts';
import { type ObstacleCounts, Obstacles, type Outcome } from './obstacles.ts';
import type { Usage } from './usage.ts';
import { CARRIER_MODELS } from '../carriers.ts';

export type Corrections = Corrector['counts'] & {
  readonly clockJumps: number;
  readonly untimed: number;
};

export interface Analysis {
  /** The daemons', with their defaults filled in. */
  readonly link: CleanLinkSettings;
  readonly durationMs: number;
  readonly total: Usage;
  readonly flows: readonly FlowUsage[];
  readonly folded?: FoldedUsage;
  readonly corrected: Corrections;
  /** Captured packets longer than the link's MTU. */
  readonly oversized: number;
  /** With bundling: packets that had to wait for the one that they answer. */
  readonly answers: number;
  /** How often the daemons began anew, so that their contexts would fit the memory. */
  readonly restarts: number;
  /** These two are of the link without bundling. */
  readonly uncompressed: ObstacleCounts;
  readonly timeline: Timeline;
}

export type AnalysisSettings = Pick<CleanLinkSettings, 'rohc' | 'mtu' | 'bundleMs'> &
  Partial<CleanLinkSettings>;

export class Analyzer implements LinkWatcher {
  private readonly link: CleanLinkSettings;
  private channel: PerfectChannel;
  private readonly channelClock = new CaptureClock();
  private readonly corrector: Corrector;
  private readonly clock = new SteadyClock(this.offer.bind(this));
  private links: readonly [unbundled: CleanLink, bundled: CleanLink];
  private readonly obstacles: Obstacles;
  private readonly flows = new FlowList();
  private readonly timeline = new Timeline();
  private readonly counts = { oversized: 0, answers: 0, restarts: 0 };

  private readonly packet = new Packet(Reach.Tunnels);
  private readonly identity = new FlowIdentity();
  private readonly scratch = new Uint8Array(MAX_PACKET_LENGTH + MAX_EXPANSION);

  /** What `settings.rohc` leaves out is the library's default on the channel, the daemon's on links. */
  constructor(
    private readonly settings: AnalysisSettings,
    private readonly memory?: MemoryLimit,
  ) {
    const rohc: Options = { ...DAEMON_OPTIONS, ...settings.rohc };
    this.link = {
      ...settings,
      rohc,
      carrier: settings.carrier ?? 'ethernet',
      delayMs: settings.delayMs ?? 0,
    };
    this.channel = new PerfectChannel(settings.rohc);
    this.corrector = new Corrector(settings.mtu);
    this.links = this.openLinks();
    this.obstacles = new Obstacles(rohc);
  }

  /** Counts the frame's IP packet, or says why there is none. */
  take(frame: Frame): SkipReason | undefined {
    const corrected = this.corrector.correct(frame);
    if (typeof corrected === 'string') return corrected;
    const { captured, packets, isCopy, heading } = corrected;
    const { packet, identity } = this;
    const last = packets[packets.length - 1];
    packet.parse(last, 0, last.length);
    identity.read(packet);
    const flow = this.flows.flowOf(identity.key);
    this.compress(captured, flow.usage, this.channelClock.advanceTo(frame));
    if (isCopy) return undefined;

    if (captured.length > this.link.mtu) this.counts.oversized++;
    for (const { length } of packets) {
      flow.usage.plainPackets++;
      flow.usage.plainBytes += length;
      flow.usage.plainWireBytes += CARRIER_MODELS[this.link.carrier].plainLength(
        length,
        this.link.mtu,
      );
    }
    const headings = { link: heading, ip: identity.heading };
    this.clock.add(frame, arrivalOf(flow, headings, packets, packet));
    return undefined;
  }

  finish(): Analysis {
    const { link, clock, corrector, timeline, obstacles } = this;
    clock.finish();
    this.closeLinks();
    return {
      link,
      durationMs: clock.elapsedMs,
      ...this.flows.summarise(),
      corrected: { ...corrector.counts, clockJumps: clock.jumps, untimed: clock.untimed },
      ...this.counts,
      uncompressed: obstacles.counts,
      timeline,
    };
  }

  onPacket(bytes: Uint8Array, outcome: Outcome, flow: Flow, atMs: number): void {
    const { packet } = this;
    packet.parse(bytes, 0, bytes.length);
    this.obstacles.note(packet, outcome);
    this.timeline.addPacket(atMs, outcome.headerBytesIn, outcome.headerBytesOut);
    flow.isRtp ||=
      packet.protocol === Protocol.Udp && outcome.headerBytesIn > packet.transportAt + Udp.Size;
  }

  onFeedback(atMs: number): void {
    this.timeline.addFeedback(atMs, false);
  }

  private compress(bytes: Uint8Array, usage: Usage, nowMs: number): void {
    const { stats } = this.channel.compressor;
    const { headerBytesIn, headerBytesOut } = stats;
    usage.packets++;
    if (bytes.length > MAX_PACKET_LENGTH) return;
    usage.bytesIn += bytes.length;
    usage.bytesOut += this.channel.send(bytes, this.scratch, nowMs);
    usage.headerBytesIn += stats.headerBytesIn - headerBytesIn;
    usage.headerBytesOut += stats.headerBytesOut - headerBytesOut;
  }

  private offer(arrival: Arrival, atMs: number, isTimed: boolean): void {
    if (this.memory?.isExceeded()) this.restart();
    // Feedback can ride on packets that go the other way, and those cannot share a bundle.
    const { headings } = arrival;
    const heading = (!this.corrector.isOfSeveralPlaces && headings.link) || headings.ip;
    for (const link of this.links) link.offer(heading < 0 ? 1 : 0, arrival, atMs, isTimed);
  }

  /** Every flow then has to open again, so the saving comes out lower than it is. */
  private restart(): void {
    this.closeLinks();
    this.links = this.openLinks();
    if (this.settings.rohc.cid === 'large') this.channel = new PerfectChannel(this.settings.rohc);
    this.counts.restarts++;
  }

  private openLinks(): [CleanLink, CleanLink] {
    return [
      new CleanLink('unbundled', { ...this.link, bundleMs: 0 }, this),
      new CleanLink('bundled', this.link),
    ];
  }

  private closeLinks(): void {
    for (const link of this.links) link.finish();
    this.counts.answers += this.links[1].exchanges.answers;
  }
}
