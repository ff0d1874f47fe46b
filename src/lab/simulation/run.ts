// One run: two ends and the two channels between them, on virtual time.
import { CARRIER_MODELS, type CarrierModel } from '../carriers.ts';
import { Channel, type ChannelModel } from '../channel.ts';
import { VirtualClock } from '../clock.ts';
import { DeliveryCounter, Fate, type PacketRecord } from '../delivery.ts';
import { Random } from '../random.ts';
import { dropsOf, type Figures, type RunResult, type Trace, traceOf } from '../results.ts';
import type { TimedPacket } from '../traffic/spec.ts';
import { Endpoint, type FrameContents, sharedSettings, type Totals } from './endpoint.ts';
import type { Scenario } from './scenario.ts';

/** Without duplication, each packet that was sent is in one of the other counts of packets. */
export interface SimulationFigures extends Figures {
  /** Hit by bit errors, and did not come out. */
  discarded: number;
  /** Came out with the right headers, and bit errors in the payload. */
  damagedPayload: number;
  /** Came out once more. */
  duplicates: number;
  controlFrames: number;
  /** From tunnel to tunnel, of the packets that were delivered. */
  meanDelayMs: number;
  maxDelayMs: number;
}

const enum Stream {
  Forward,
  Reverse,
  Ends,
}

/** Until the traffic starts, the ends have a link without loss on which to negotiate. */
const START_MS = 1000;
const START_ROUND_TRIPS = 5;

/** Time for the last feedback to be sent. */
const LINGER_MS = 50;

type Contents = FrameContents<PacketRecord>;

export class Run {
  private readonly clock = new VirtualClock(
    () => this.nextEventMs,
    () => this.step(),
  );
  private readonly carrier: CarrierModel;
  private readonly startMs: number;
  private readonly holdMs: number;
  private readonly counter: DeliveryCounter;
  private forward: Channel<Contents>;
  private reverse: Channel<Contents>;
  /** The frames with packets in them that have yet to arrive. */
  private readonly inFlight = new Set<Contents>();
  private readonly near: Endpoint<PacketRecord>;
  private readonly far: Endpoint<PacketRecord>;
  /** What each end had sent before the traffic, which does not count. */
  private readonly sentBefore: Totals['sent'][];
  private readonly totals = { sent: 0, plainWireBytes: 0, durationMs: 0 };
  private readonly traced: PacketRecord[] = [];

  /** `trace`, if given, is filled in. */
  constructor(
    scenario: Scenario,
    private readonly seed: number,
    private readonly trace?: Trace,
  ) {
    const settings = sharedSettings(scenario);
    this.carrier = CARRIER_MODELS[settings.carrier ?? 'ethernet'];
    const { needsGuard } = this.carrier.medium(1, settings.mtu);
    this.holdMs = settings.guard || needsGuard ? settings.resequenceMs : 0;
    const counter = (this.counter = new DeliveryCounter(this.holdMs));
    const [forward, reverse, random] = [Stream.Forward, Stream.Reverse, Stream.Ends].map(
      (stream) => new Random(seed, stream),
    );
    // The ends time the round trip as they negotiate.
    const [thereMs, backMs] = [scenario.forward?.delayMs ?? 0, scenario.reverse?.delayMs ?? 0];
    this.startMs = START_MS + START_ROUND_TRIPS * (thereMs + backMs);
    this.forward = new Channel({ delayMs: thereMs }, forward);
    this.reverse = new Channel({ delayMs: backMs }, reverse);
    this.near = new Endpoint(
      settings,
      1,
      random,
      (bytes, start, end, contents) => this.sendForward(bytes.subarray(start, end), contents),
      // Nothing is sent to the near end, so whatever comes out there is wrong.
      () => counter.wrong++,
      (packet, headerIn, headerOut) => counter.take(packet, headerIn, headerOut),
    );
    this.far = new Endpoint<PacketRecord>(
      settings,
      2,
      random,
      (bytes, start, end, contents) => this.sendBack(bytes.subarray(start, end), contents),
      (bytes, start, end) => counter.delivered(bytes.subarray(start, end), this.clock.nowMs),
    );

    // First offers that lay in their slots would be timed as a long round trip.
    this.step();
    this.clock.advanceTo(this.startMs);
    this.sentBefore = this.linkTotals().map(({ sent }) => sent);
    this.forward = new Channel(fromStart(this.startMs, scenario.forward), forward);
    this.reverse = new Channel(fromStart(this.startMs, scenario.reverse), reverse);
  }

  send({ atMs, bytes }: TimedPacket): void {
    const { clock, counter, near, totals } = this;
    clock.advanceTo(this.startMs + atMs);
    if (near.link.heldPackets === 0) counter.forgetWaiting();
    const record = counter.sent(bytes, clock.nowMs);
    if (this.trace) this.traced.push(record);
    near.link.send(bytes, 0, bytes.length, clock.nowMs);
    near.settle(clock.nowMs);
    totals.sent++;
    totals.plainWireBytes += this.carrier.plainLength(bytes.length);
    totals.durationMs = atMs;
  }

  /** Lets everything that is on its way arrive. */
  finish(): RunResult<SimulationFigures> {
    const { clock } = this;
    clock.advanceWhile(() => this.near.link.heldPackets + this.inFlight.size > 0);
    clock.advanceTo(clock.nowMs + this.holdMs + LINGER_MS);
    for (const record of this.traced) {
      this.trace?.packets.push(traceOf(record, record.sentMs - this.startMs));
    }
    return this.result();
  }

  private get nextEventMs(): number {
    return Math.min(
      this.forward.nextArrivalMs,
      this.reverse.nextArrivalMs,
      this.near.link.nextDeadlineMs,
      this.far.link.nextDeadlineMs,
    );
  }

  private step(): void {
    this.receive(this.forward, this.far);
    this.receive(this.reverse, this.near);
  }

  private receive(channel: Channel<Contents>, end: Endpoint<PacketRecord>): void {
    const { nowMs } = this.clock;
    const arrival = channel.receive(nowMs);
    if (arrival) {
      const { bytes, tag, damaged } = arrival;
      this.inFlight.delete(tag);
      if (tag.packets.length > 0) this.counter.arrived(tag.packets, damaged, nowMs);
      end.link.receive(bytes, 0, bytes.length, nowMs);
    }
    end.settle(nowMs);
  }

  private sendForward(frame: Uint8Array, contents: Contents): void {
    const isLost = !this.forward.send(
      this.carrier.carry(frame),
      this.clock.nowMs,
      contents,
      this.lengthOf(frame),
    );
    if (isLost) this.counter.lost(contents.packets);
    else if (contents.packets.length > 0) this.inFlight.add(contents);
  }

  private sendBack(frame: Uint8Array, contents: Contents): void {
    const { nowMs } = this.clock;
    const lost = !this.reverse.send(
      this.carrier.carry(frame),
      nowMs,
      contents,
      this.lengthOf(frame),
    );
    const bytes = contents.feedbackBytes;
    if (bytes > 0) this.trace?.feedback.push({ atMs: nowMs - this.startMs, bytes, lost });
  }

  /** Without padding, which the channel's model may add. */
  private lengthOf(frame: Uint8Array): number {
    const { headroom, overhead } = this.near.medium;
    return frame.length - headroom + overhead;
  }

  private linkTotals(): Totals[] {
    return [this.near, this.far].map(({ link }) => link.status(this.clock.nowMs).totals);
  }

  private result(): RunResult<SimulationFigures> {
    const { counter, totals, sentBefore } = this;
    const ends = this.linkTotals();
    const [near, far] = ends;
    const sentBy = (end: 0 | 1, name: 'wireBytes' | 'controlFrames'): number =>
      ends[end].sent[name] - sentBefore[end][name];
    const delivered = counter.count(Fate.Delivered);
    return {
      seed: this.seed,
      sent: totals.sent,
      delivered,
      lost: counter.count(Fate.Lost),
      undelivered: counter.count(Fate.Undelivered),
      wrong: counter.wrong,
      discarded: counter.count(Fate.Discarded),
      damagedPayload: counter.count(Fate.DamagedPayload),
      withheld: counter.count(Fate.Withheld),
      duplicates: counter.duplicates,
      headerBytesIn: near.headerBytesIn,
      headerBytesOut: near.headerBytesOut,
      feedbackBytes: far.sent.feedbackBytes,
      plainWireBytes: totals.plainWireBytes,
      wireBytes: sentBy(0, 'wireBytes'),
      reverseWireBytes: sentBy(1, 'wireBytes'),
      controlFrames: sentBy(0, 'controlFrames') + sentBy(1, 'controlFrames'),
      durationMs: totals.durationMs,
      meanDelayMs: counter.totalDelayMs / Math.max(1, delivered),
      maxDelayMs: counter.maxDelayMs,
      drops: dropsOf(ends),
    };
  }
}

/** A scenario's outages count from the start of its traffic. */
function fromStart(startMs: number, model: ChannelModel = {}): ChannelModel {
  const outages = model.outages?.map((outage) => ({
    ...outage,
    startMs: startMs + outage.startMs,
  }));
  return { ...model, outages };
}
