// Two ends of the daemon's own link code, joined by a wire without loss, on virtual time. With
// wire-bill.ts, this is all of the analysis that knows the link's insides.
import { DEFAULT_LINK_SETTINGS } from '../../link/core/settings.ts';
import type { Options } from '../../codec/rohc/options.ts';
import type { CarrierName } from '../../carrier/carriers.ts';
import { CARRIER_MODELS } from '../carriers.ts';
import { VirtualClock } from '../clock.ts';
import { Random } from '../random.ts';
import { Endpoint, type FrameContents, type SharedSettings } from '../simulation/endpoint.ts';
import { Agenda } from './agenda.ts';
import type { Arrival } from './arrival.ts';
import { Exchanges } from './exchanges.ts';
import type { Flow } from './flow-list.ts';
import type { Outcome } from './obstacles.ts';
import type { LinkName } from './usage.ts';
import { WireBill } from './wire-bill.ts';

export interface CleanLinkSettings {
  readonly rohc: Options;
  readonly carrier: CarrierName;
  readonly mtu: number;
  readonly bundleMs: number;
  /** Each way. */
  readonly delayMs: number;
}

type Side = 0 | 1;

/** Times are the capture's. */
export interface LinkWatcher {
  onPacket(packet: Uint8Array, outcome: Outcome, flow: Flow, atMs: number): void;
  onFeedback(atMs: number): void;
}

/** The ends negotiate before the traffic starts, and send the last feedback after it has ended. */
const START_MS = 1000;
const START_DELAYS = 10;
const LINGER_MS = 1000;

/** Longer silences change nothing but the number of keepalives, which take time to run. */
const LONGEST_SILENCE_MS = 3_600_000;

/** Of a jumbo frame. A tunnel would get a longer packet in fragments, which do not compress. */
const LONGEST_PACKET = 9000;

/** Of packets that wait for an answer and frames under way. Past this, the capture is paused. */
const MAX_WAITING_BYTES = 4e6;
const BYTES_PER_ENTRY = 400;

const REFUSED: Outcome = { carried: false, headerBytesIn: 0, headerBytesOut: 0 };

const ignore = (): void => {};

export class CleanLink {
  readonly exchanges: Exchanges;
  private readonly ends: readonly Endpoint<Flow>[];
  private readonly bills: readonly WireBill[];
  private readonly agenda = new Agenda();
  private readonly clock = new VirtualClock(
    () => Math.min(this.agenda.nextMs, this.nextDeadlineMs),
    () => (this.nextDeadlineMs <= this.clock.nowMs ? this.settle(0) : this.agenda.doNext()),
  );
  /** The time of the last packet in the capture, and what the link's clock is ahead of that. */
  private capturedMs = 0;
  private aheadMs: number;
  /** Of the packet that is being sent. */
  private flow: Flow | undefined;
  private outcome = REFUSED;

  constructor(
    private readonly name: LinkName,
    private readonly settings: CleanLinkSettings,
    private readonly watcher?: LinkWatcher,
  ) {
    const { rohc, carrier, mtu, bundleMs, delayMs } = settings;
    this.aheadMs = START_MS + START_DELAYS * delayMs;
    const tunnelMtu = Math.max(mtu, LONGEST_PACKET);
    const shared: SharedSettings = {
      ...DEFAULT_LINK_SETTINGS,
      carrier,
      mtu,
      bundleMs,
      tunnelMtu,
      rohc,
    };
    const endAt = (side: Side): Endpoint<Flow> => {
      const onFrame = this.transmit.bind(this, side);
      const tagOf = (_: Uint8Array, headerBytesIn: number, headerBytesOut: number): Flow => {
        this.outcome = { carried: true, headerBytesIn, headerBytesOut };
        return this.flow!;
      };
      return new Endpoint(shared, side === 0 ? 1 : 2, new Random(1, side), onFrame, ignore, tagOf);
    };
    this.ends = [endAt(0), endAt(1)];
    this.bills = this.ends.map(
      (_, side) => new WireBill(name, rohc.cid === 'large', this.ends[1 - side].medium),
    );
    this.exchanges = new Exchanges(bundleMs + delayMs);
    this.settle(0);
  }

  /** Unless `isTimed`, the packet is kept too far from the one before to share its bundle. */
  offer(side: Side, arrival: Arrival, capturedMs: number, isTimed: boolean): void {
    const { agenda, clock, settings } = this;
    const longestMs = Math.max(LONGEST_SILENCE_MS, 2 * (settings.rohc.idleTimeoutMs ?? 0));
    this.aheadMs -= Math.max(0, capturedMs - this.capturedMs - longestMs);
    if (!isTimed) this.aheadMs += settings.bundleMs;
    this.capturedMs = capturedMs;
    clock.advanceTo(capturedMs + this.aheadMs);
    if (agenda.size > MAX_WAITING_BYTES) {
      clock.advanceWhile(() => agenda.size > MAX_WAITING_BYTES);
      this.aheadMs = clock.nowMs - capturedMs;
    }
    const send = (): void => {
      for (const packet of arrival.packets) this.send(side, arrival.flow, packet, capturedMs);
    };
    const sendMs = this.exchanges.sendTimeOf(arrival, clock.nowMs);
    if (sendMs > clock.nowMs) agenda.add(sendMs, arrival.size + BYTES_PER_ENTRY, send);
    else send();
  }

  /** Lets the last packets, bundles and feedback leave. */
  finish(): void {
    const { agenda, clock, settings } = this;
    clock.advanceWhile(() => agenda.size > 0);
    clock.advanceTo(clock.nowMs + settings.bundleMs + 2 * settings.delayMs + LINGER_MS);
  }

  private send(side: Side, flow: Flow, packet: Uint8Array, capturedMs: number): void {
    this.flow = flow;
    this.outcome = REFUSED;
    this.ends[side].link.send(packet, 0, packet.length, this.clock.nowMs);
    this.settle(side);

    const { outcome } = this;
    const usage = flow.usage[this.name];
    usage.headerBytesIn += outcome.headerBytesIn;
    usage.headerBytesOut += outcome.headerBytesOut;
    if (!outcome.carried) {
      usage.contentBytes += packet.length;
      usage.wireBytes += CARRIER_MODELS[this.settings.carrier].plainLength(
        packet.length,
        this.settings.mtu,
      );
    }
    this.watcher?.onPacket(packet, outcome, flow, capturedMs);
  }

  private get nextDeadlineMs(): number {
    return Math.min(this.ends[0].link.nextDeadlineMs, this.ends[1].link.nextDeadlineMs);
  }

  private settle(first: number): void {
    this.ends[first].settle(this.clock.nowMs);
    this.ends[1 - first].settle(this.clock.nowMs);
  }

  /** Negotiation and keepalives are no cost of the traffic. They show the ends the round trip. */
  private transmit(
    from: Side,
    bytes: Uint8Array,
    start: number,
    end: number,
    contents: FrameContents<Flow>,
  ): void {
    const { clock, settings } = this;
    const { link } = this.ends[1 - from];
    const { packets, feedbackBytes } = contents;
    const isControl = packets.length === 0 && feedbackBytes === 0;
    if (!isControl)
      this.bills[from].charge(bytes.subarray(start, end), packets, this.bills[1 - from]);
    if (feedbackBytes > 0)
      this.watcher?.onFeedback(Math.min(clock.nowMs - this.aheadMs, this.capturedMs));
    if (settings.delayMs === 0 && !isControl) return link.receive(bytes, start, end, clock.nowMs);
    const frame = bytes.slice(start, end);
    const size = isControl ? 0 : frame.length + BYTES_PER_ENTRY;
    this.agenda.add(clock.nowMs + settings.delayMs, size, () => {
      link.receive(frame, 0, frame.length, clock.nowMs);
      this.settle(1 - from);
    });
  }
}
