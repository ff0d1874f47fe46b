// Two ends of the daemon's own link code, joined by a wire without loss or delay, on virtual time.
import { MAX_PACKET_LENGTH } from '../../capture/link-layer.ts';
import { DEFAULT_LINK_SETTINGS } from '../../link/settings.ts';
import type { Options } from '../../codec/rohc/options.ts';
import { Random } from '../random.ts';
import { Endpoint, type SharedSettings } from '../simulation/endpoint.ts';
import type { Flow } from './flow-list.ts';
import type { Outcome } from './obstacles.ts';
import type { LinkName } from './usage.ts';
import { WireBill, wireLength } from './wire-bill.ts';

export interface CleanLinkSettings {
  readonly rohc: Options;
  readonly mtu: number;
  readonly bundleMs: number;
}

export type Side = 0 | 1;

const ignore = (): void => {};

export class CleanLink {
  /** Of the last packet that was sent. */
  readonly outcome: Outcome = { carried: false, headerBytesIn: 0, headerBytesOut: 0 };
  private nowMs = 0;
  private readonly ends: readonly Endpoint[];
  private readonly bills: readonly WireBill[];
  private readonly mtu: number;

  constructor(
    private readonly name: LinkName,
    { rohc, mtu, bundleMs }: CleanLinkSettings,
    private readonly onFeedback: (nowMs: number) => void = ignore,
  ) {
    const settings: SharedSettings = {
      ...DEFAULT_LINK_SETTINGS,
      mtu,
      bundleMs,
      tunnelMtu: MAX_PACKET_LENGTH,
      // What two daemons would agree on. Their keepalives are no cost of the traffic.
      negotiate: false,
      rohc: { ...rohc, staticIpId: true, restarted: false },
    };
    const endAt = (side: Side): Endpoint => {
      const onFrame = this.transmit.bind(this, side);
      return new Endpoint(settings, side === 0 ? 1 : 2, new Random(1, side), onFrame, ignore);
    };
    this.mtu = mtu;
    this.ends = [endAt(0), endAt(1)];
    this.bills = this.ends.map(() => new WireBill(name, rohc.cid === 'large'));
  }

  send(side: Side, flow: Flow, packet: Uint8Array, nowMs: number): void {
    this.advanceTo(nowMs);
    const { outcome } = this;
    const { link, compressor } = this.ends[side];
    const { unframed } = this.bills[side];
    const { stats } = compressor!;
    const { headerBytesIn, headerBytesOut } = stats;
    unframed.push(flow);
    link.send(packet, 0, packet.length, nowMs);
    outcome.headerBytesIn = stats.headerBytesIn - headerBytesIn;
    outcome.headerBytesOut = stats.headerBytesOut - headerBytesOut;
    this.settle(side);

    const usage = flow.usage[this.name];
    usage.headerBytesIn += outcome.headerBytesIn;
    usage.headerBytesOut += outcome.headerBytesOut;
    outcome.carried = unframed.length === link.heldPackets;
    if (outcome.carried) return;
    unframed.pop();
    usage.wireBytes += wireLength(packet.length, this.mtu);
  }

  /** Lets the last bundles and feedback leave. */
  finish(): void {
    while (this.nextDeadlineMs < Infinity) this.advanceTo(this.nextDeadlineMs);
  }

  private get nextDeadlineMs(): number {
    return Math.min(this.ends[0].link.nextDeadlineMs, this.ends[1].link.nextDeadlineMs);
  }

  private advanceTo(untilMs: number): void {
    for (let atMs = this.nextDeadlineMs; atMs <= untilMs; atMs = this.nextDeadlineMs) {
      this.nowMs = Math.max(this.nowMs, atMs);
      this.settle(0);
    }
    this.nowMs = untilMs;
  }

  private settle(first: Side): void {
    this.ends[first].settle(this.nowMs);
    this.ends[1 - first].settle(this.nowMs);
  }

  private transmit(from: Side, bytes: Uint8Array, start: number, end: number): void {
    const feedbackBytes = this.bills[from].charge(bytes, start, end, this.bills[1 - from]);
    if (feedbackBytes > 0) this.onFeedback(this.nowMs);
    this.ends[1 - from].link.receive(bytes, start, end, this.nowMs);
  }
}
