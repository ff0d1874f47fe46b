// The sending half of a channel: its compressor, and what waits there to be sent.
import {
  type ChannelInfo,
  type FeedbackSink,
  type FlowSummary,
  type HeaderCompressor,
  type Scheme,
} from '../../../codec/scheme.ts';
import type { Account } from '../../core/context.ts';
import type { Counters } from '../../core/status.ts';
import type { Timer } from '../../core/timers.ts';
import type { NativeContext } from '../instance/context.ts';
import type { ControlMessage } from '../wire/control.ts';
import { GUARD_LENGTH, UNIT_CHECK } from '../wire/format.ts';
import { Fragmenter } from '../wire/fragments.ts';
import type { Parameters } from '../wire/parameters.ts';
import { mrruOf, UNFRAGMENTED_MTU } from '../wire/sizes.ts';
import type { Bundle } from './bundle.ts';
import type { Envelopes } from './envelopes.ts';
import { FeedbackSchedule } from './feedback-schedule.ts';

/** The steps of ../outbound.ts that timers and sessions set off. */
export interface SendPath {
  /** Sends the open bundle, if any. */
  flush(sender: Sender): void;
  sendFeedback(sender: Sender): void;
  sendControl(envelopes: Envelopes, message: ControlMessage): void;
}

export class Sender implements FeedbackSink {
  readonly account: Account;
  /** Undefined until the other end has said how it receives. Feedback flows even so. */
  parameters: Parameters | undefined;
  compressor: HeaderCompressor | undefined;
  /** The longest body that fits a frame. */
  room: number;
  bundle: Bundle | undefined;
  /** Only if the other end takes fragments. */
  fragmenter: Fragmenter | undefined;
  /** Of the packet in the fragmenter: its original length and header check, and the observer's tag. */
  cutLength = 0;
  cutCheck = 0;
  cutTag: unknown;
  readonly bundleTimer: Timer;
  /** For the opposite direction, whose feedback this sender carries. */
  readonly feedback: FeedbackSchedule;

  /** The longest compressed packet that can be cut up. A frame may hold a longer one. */
  longestUnit = 0;
  private longestPacket = 0;

  constructor(
    private readonly context: NativeContext,
    private readonly path: SendPath,
    readonly envelopes: Envelopes,
    readonly scheme: Scheme,
    readonly info: ChannelInfo,
  ) {
    const mtu = Math.min(context.settings.medium.mtu, UNFRAGMENTED_MTU);
    this.account = envelopes.account;
    this.room = mtu - envelopes.length - (envelopes.guarded ? 0 : GUARD_LENGTH);
    this.bundleTimer = context.timer(() => path.flush(this));
    this.feedback = new FeedbackSchedule(context, envelopes, info.kind, () =>
      path.sendFeedback(this),
    );
  }

  /** @param maySegment whether the scheme may cut up what the link cannot */
  start(parameters: Parameters, maySegment = true): void {
    const { envelopes, scheme } = this;
    const { settings } = this.context;
    this.parameters = parameters;
    envelopes.guarded = parameters.guard;
    const mtu = Math.min(settings.medium.mtu, parameters.mtu);
    const room = (this.room = mtu - envelopes.length - (envelopes.announceBare ? 0 : 1));
    if (!parameters.scheme) return;

    const fragments = parameters.mrru > 0;
    const segmented = maySegment ? (scheme.longestSegmented?.(parameters.scheme) ?? 0) : 0;
    // Our own MRRU is what our slots are made for.
    const ownLimit = mrruOf(settings) - UNIT_CHECK;
    const longestUnit = Math.min(fragments ? parameters.mrru - UNIT_CHECK : segmented, ownLimit);
    this.longestUnit = longestUnit;
    this.longestPacket = Math.max(room, longestUnit) - scheme.maxExpansion;
    if (fragments) this.fragmenter = new Fragmenter(ownLimit + UNIT_CHECK);
    const segmentLength = !fragments && longestUnit > room ? room : undefined;
    this.compressor = scheme.createCompressor(parameters.scheme, { ...this.info, segmentLength });
  }

  /** Whether the other end takes this packet compressed. */
  carries(packet: Uint8Array, start: number, end: number): boolean {
    const { parameters } = this;
    if (!parameters || end - start > this.longestPacket) return false;
    return packet[start] >> 4 === 6 ? parameters.ipv6 : parameters.ipv4;
  }

  /** A frame that was held has its time of arrival, but the compressor's clock must not go back. */
  receiveFeedback(bytes: Uint8Array, _arrivedMs: number, start: number, end: number): void {
    const { nowMs } = this.context;
    this.account.received.feedbackBytes += end - start;
    this.account.lastFeedbackMs = nowMs;
    this.compressor?.receiveFeedback(bytes, nowMs, start, end);
  }

  flush(): void {
    this.path.flush(this);
  }

  /** After this, nothing of this channel reaches the wire. */
  close(): void {
    this.flush();
    if (this.heldPackets > 0) this.account.drop('queue_full', this.heldPackets);
    this.addTo(this.account);
    this.compressor = this.parameters = undefined;
    this.bundle = this.fragmenter = undefined;
    this.bundleTimer.cancel();
    this.feedback.close();
  }

  get isCutting(): boolean {
    return this.fragmenter !== undefined && !this.fragmenter.isDone;
  }

  get heldPackets(): number {
    return (this.bundle?.packets ?? 0) + (this.isCutting ? 1 : 0);
  }

  flows(): FlowSummary[] {
    return this.compressor?.flows() ?? [];
  }

  /** Adds what the compressor counts. */
  addTo(counters: Counters): void {
    counters.headerBytesIn += this.compressor?.stats.headerBytesIn ?? 0;
    counters.headerBytesOut += this.compressor?.stats.headerBytesOut ?? 0;
  }
}
