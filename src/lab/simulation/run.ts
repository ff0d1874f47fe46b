// One run: two ends and the two channels between them, on virtual time.
import { Counters } from '../../link/status.ts';
import { ETHERNET_HEADER_LENGTH, MIN_ETHERNET_PAYLOAD } from '../../link/wire/ethernet.ts';
import { Channel, type ChannelModel } from '../channel.ts';
import { Random } from '../random.ts';
import type { TimedPacket } from '../traffic/spec.ts';
import { Endpoint, sharedSettings, type Take } from './endpoint.ts';
import type { RunResult, Trace } from './figures.ts';
import { type Entry, Fate, FATE_NAMES, Ledger } from './ledger.ts';
import { Manifests } from './manifest.ts';
import type { Scenario } from './scenario.ts';

const enum Stream {
  Forward,
  Reverse,
  Ends,
}

/** Until the traffic starts, the ends have a clean link on which to negotiate. */
const START_MS = 1000;

/** Time for the last feedback to be sent. */
const LINGER_MS = 50;

const MIN_FRAME_LENGTH = ETHERNET_HEADER_LENGTH + MIN_ETHERNET_PAYLOAD;
/** Not zero, so that padding which is taken for data shows. */
const PADDING = 0xee;

/** A channel, and what is known of the frames that enter it. */
class Direction {
  channel: Channel<readonly Entry[]>;
  readonly manifests = new Manifests();

  constructor(private readonly random: Random) {
    this.channel = new Channel({}, random);
  }

  /** From now on it behaves as `model` says. */
  impair(model: ChannelModel = {}): void {
    const outages = model.outages?.map((outage) => ({
      ...outage,
      startMs: START_MS + outage.startMs,
    }));
    this.channel = new Channel({ ...model, outages }, this.random);
  }
}

export class Run {
  private nowMs = 0;
  private readonly holdMs: number;
  private readonly ledger: Ledger;
  private readonly forward: Direction;
  private readonly reverse: Direction;
  private readonly near: Endpoint;
  private readonly far: Endpoint;
  /** What each end had sent before the traffic, which does not count. */
  private readonly prelude: Counters['sent'][];
  private readonly totals = { sent: 0, plainWireBytes: 0, durationMs: 0 };
  private readonly traced: Entry[] = [];

  /** `trace`, if given, is filled in. */
  constructor(
    scenario: Scenario,
    private readonly seed: number,
    private readonly trace?: Trace,
  ) {
    const settings = sharedSettings(scenario);
    this.holdMs = settings.guard ? settings.resequenceMs : 0;
    this.ledger = new Ledger(this.holdMs);
    this.forward = new Direction(new Random(seed, Stream.Forward));
    this.reverse = new Direction(new Random(seed, Stream.Reverse));
    const random = new Random(seed, Stream.Ends);
    const into =
      (direction: Direction): Take =>
      (bytes, start, end) =>
        this.transmit(direction, bytes, start, end);
    const deliver: Take = (bytes, start, end) =>
      this.ledger.delivered(bytes, start, end, this.nowMs);
    // Nothing is sent to the near end, so whatever comes out there is wrong.
    this.near = new Endpoint(settings, 1, random, into(this.forward), () => this.ledger.wrong++);
    this.far = new Endpoint(settings, 2, random, into(this.reverse), deliver);

    this.advanceTo(START_MS);
    this.prelude = this.counters().map(({ sent }) => sent);
    this.forward.impair(scenario.forward);
    this.reverse.impair(scenario.reverse);
  }

  send({ atMs, bytes }: TimedPacket): void {
    this.advanceTo(START_MS + atMs);
    const { near, totals, nowMs } = this;
    const entry = this.ledger.open(bytes, nowMs);
    if (this.trace) this.traced.push(entry);
    this.forward.manifests.unframed.push(entry);
    const stats = near.compressor?.stats ?? { headerBytesIn: 0, headerBytesOut: 0 };
    const { headerBytesIn, headerBytesOut } = stats;
    near.link.send(bytes, 0, bytes.length, nowMs);
    entry.headerBytesIn = stats.headerBytesIn - headerBytesIn;
    entry.headerBytesOut = stats.headerBytesOut - headerBytesOut;
    this.settleNear();
    totals.sent++;
    totals.plainWireBytes += Math.max(MIN_FRAME_LENGTH, ETHERNET_HEADER_LENGTH + bytes.length);
    totals.durationMs = atMs;
  }

  /** Lets everything that is on its way arrive. */
  finish(): RunResult {
    while (this.ledger.count(Fate.Underway) > 0) this.advanceTo(this.nextEventMs);
    this.advanceTo(this.nowMs + this.holdMs + LINGER_MS);
    for (const { sentMs, headerBytesOut: headerBytes, fate } of this.traced) {
      this.trace?.packets.push({ atMs: sentMs - START_MS, headerBytes, fate: FATE_NAMES[fate] });
    }
    return this.result();
  }

  private get nextEventMs(): number {
    return Math.min(
      this.forward.channel.nextArrivalMs,
      this.reverse.channel.nextArrivalMs,
      this.near.link.nextDeadlineMs,
      this.far.link.nextDeadlineMs,
    );
  }

  private advanceTo(untilMs: number): void {
    for (let atMs = this.nextEventMs; atMs <= untilMs; atMs = this.nextEventMs) {
      this.nowMs = Math.max(this.nowMs, atMs);
      this.receive(this.forward, this.far);
      this.far.settle(this.nowMs);
      this.receive(this.reverse, this.near);
      this.settleNear();
    }
    this.nowMs = Math.max(this.nowMs, untilMs);
  }

  private receive({ channel }: Direction, end: Endpoint): void {
    const arrival = channel.receive(this.nowMs);
    if (!arrival) return;
    if (arrival.tag.length > 0) this.ledger.arrived(arrival.tag, arrival.damaged, this.nowMs);
    end.link.receive(arrival.bytes, 0, arrival.bytes.length, this.nowMs);
  }

  private settleNear(): void {
    const { unframed } = this.forward.manifests;
    this.near.settle(this.nowMs);
    if (unframed.length === 0) return;
    // The link refuses a packet at once or not at all, so any that it lacks is the latest.
    for (const entry of unframed.splice(this.near.link.heldPackets)) {
      this.ledger.advance(entry, Fate.Withheld);
    }
  }

  private transmit(direction: Direction, slots: Uint8Array, start: number, end: number): void {
    const { channel, manifests } = direction;
    const entries = manifests.read(slots, start, end);
    const length = end - start;
    for (; end < start + MIN_FRAME_LENGTH; end++) slots[end] = PADDING;
    const lost = !channel.send(slots.subarray(start, end), this.nowMs, entries, length);
    if (lost) for (const entry of entries) this.ledger.advance(entry, Fate.Lost);
    const bytes = manifests.feedbackBytes;
    if (this.trace && direction === this.reverse && bytes > 0) {
      this.trace.feedback.push({ atMs: this.nowMs - START_MS, bytes, lost });
    }
  }

  private counters(): Counters[] {
    return [this.near, this.far].map(({ link }) => link.status(this.nowMs).totals);
  }

  private result(): RunResult {
    const { ledger, totals, prelude } = this;
    const [near, far] = this.counters();
    const both = new Counters().add(near).add(far);
    const delivered = ledger.count(Fate.Delivered);
    return {
      seed: this.seed,
      sent: totals.sent,
      delivered,
      lost: ledger.count(Fate.Lost),
      undelivered: ledger.count(Fate.Undelivered),
      wrong: ledger.wrong,
      discarded: ledger.count(Fate.Discarded),
      damagedPayload: ledger.count(Fate.DamagedPayload),
      withheld: ledger.count(Fate.Withheld),
      duplicates: ledger.duplicates,
      headerBytesIn: near.headerBytesIn,
      headerBytesOut: near.headerBytesOut,
      feedbackBytes: far.sent.feedbackBytes,
      plainWireBytes: totals.plainWireBytes,
      wireBytes: near.sent.wireBytes - prelude[0].wireBytes,
      reverseWireBytes: far.sent.wireBytes - prelude[1].wireBytes,
      controlFrames: both.sent.controlFrames - prelude[0].controlFrames - prelude[1].controlFrames,
      durationMs: totals.durationMs,
      meanDelayMs: ledger.totalDelayMs / Math.max(1, delivered),
      maxDelayMs: ledger.maxDelayMs,
      drops: Object.fromEntries(Object.entries(both.drops).filter(([, count]) => count > 0)),
    };
  }
}
