// Turns a capture's timestamps into times that only advance, and as the packets really came.
import type { Timestamp } from '../../../capture/frame.ts';
import { type Arrival, isNextInStream, type RtpFields } from '../arrival.ts';
import type { Flow } from '../flow-list.ts';

/** Less disorder than this comes from merging interfaces or queues, and is not a jump. */
const TOLERANCE_MS = 500;
/** A longer gap is taken for a clock that was set, or for the seam between two captures. */
const LONGEST_SILENCE_MS = 86_400_000;
/** How many packets before and after a gap are searched for a sign that it is a jump. */
const NEIGHBOURS = 64;
/** RTP timestamps count at least this fast, and no queue holds a call up for longer than this. */
const SLOWEST_RTP_KHZ = 8;
const LONGEST_RTP_STALL_MS = 5000;
/** Merged captures can have a clock each. One that is not heard for a minute starts anew. */
const MAX_CLOCKS = 8;
const CLOCK_TIMEOUT_MS = 60_000;

/** A burst can share a timestamp, but not more packets of a flow than Linux merges, or this many in all. */
const LONGEST_BURST = 64;
const STILL_IN_ALL = 256;
/** Nor this many that RTP says were sampled one after another. */
const STILL_IN_STREAM = 4;
const COARSE_TICK_NS = 100e6;
/** Between packets, where nothing tells. */
const ASSUMED_GAP_MS = 20;

const LOOK_AHEAD_PACKETS = 4096;
const LOOK_AHEAD_BYTES = 4e6;

interface Stamped {
  readonly arrival: Arrival;
  readonly stampMs: number;
}

/** One of the capture's clocks, by a timestamp and the time that it stood for. */
interface Anchor {
  readonly stampMs: number;
  readonly atMs: number;
}

export class SteadyClock {
  /** From the first packet to the last that was passed on, without jumps. */
  elapsedMs = 0;
  jumps = 0;
  /** Packets whose timestamps stood still or were out of order. */
  untimed = 0;

  private readonly ahead: Stamped[] = [];
  private aheadBytes = 0;
  private readonly behind: Stamped[] = [];
  private first: Pick<Timestamp, 'seconds' | 'nanoseconds'> | undefined;
  private isCoarse = true;
  /** The one in use is first. */
  private anchors: Anchor[] = [];
  private lastGapMs = 0;
  private assumedMs = 0;
  /** The packets that share the present timestamp. `gapMs` spreads them out up to the next one. */
  private run = { stampMs: NaN, length: 0, index: 0, isStill: false, gapMs: 0 };

  /** Unless `isTimed`, nothing shows how close the packet was to the one before. */
  constructor(private readonly take: (arrival: Arrival, atMs: number, isTimed: boolean) => void) {}

  add({ seconds, nanoseconds }: Timestamp, arrival: Arrival): void {
    const first = (this.first ??= { seconds, nanoseconds });
    this.isCoarse &&= (nanoseconds - first.nanoseconds) % COARSE_TICK_NS === 0;
    this.ahead.push({ arrival, stampMs: 1000 * (seconds - first.seconds) + nanoseconds / 1e6 });
    this.aheadBytes += arrival.size;
    while (this.ahead.length > LOOK_AHEAD_PACKETS || this.aheadBytes > LOOK_AHEAD_BYTES)
      this.next();
  }

  finish(): void {
    while (this.ahead.length > 0) this.next();
  }

  private next(): void {
    if (this.run.index === this.run.length) this.beginRun();
    const { run, behind } = this;
    const packet = this.ahead.shift()!;
    this.aheadBytes -= packet.arrival.size;
    const before = this.anchors;
    const atMs = this.timeOf(packet, packet.stampMs + run.gapMs * run.index++);
    const gapMs = atMs - this.elapsedMs;
    if (gapMs > 0) [this.elapsedMs, this.lastGapMs] = [atMs, Math.min(gapMs, TOLERANCE_MS)];
    if (run.isStill && run.gapMs === 0) this.assumedMs += ASSUMED_GAP_MS;
    // How two clocks stand to each other is only a guess.
    const isOtherClock = before.indexOf(this.anchors[0]) > 0;
    const isTimed = !run.isStill && !isOtherClock && gapMs > -1;
    if (!isTimed) this.untimed++;
    if (behind.push(packet) > NEIGHBOURS) behind.shift();
    this.take(packet.arrival, this.elapsedMs + this.assumedMs, isTimed);
  }

  private beginRun(): void {
    const { ahead, run: last } = this;
    const { stampMs } = ahead[0];
    let length = 1;
    while (ahead[length]?.stampMs === stampMs) length++;
    const isAll = length === ahead.length && this.behind.length === 0;
    const isStill =
      (last.isStill && last.stampMs === stampMs) ||
      (length > 1 && (this.isCoarse || isAll || isTooLong(ahead.slice(0, length))));
    const tickMs = ahead[length]?.stampMs - stampMs;
    const gapMs = isStill && tickMs > 0 && tickMs < LONGEST_SILENCE_MS ? tickMs / length : 0;
    this.run = { stampMs, length, index: 0, isStill, gapMs };
  }

  private timeOf(packet: Stamped, stampMs: number): number {
    const { anchors, elapsedMs } = this;
    if (anchors.length === 0) anchors.push({ stampMs, atMs: 0 });
    const gapBy = (anchor: Anchor): number => anchor.atMs + (stampMs - anchor.stampMs) - elapsedMs;
    const gapMs = gapBy(anchors[0]);
    if (Math.abs(gapMs) <= TOLERANCE_MS) return elapsedMs + gapMs;

    const isJump = gapMs < 0 || this.isJumpAhead(packet, gapMs);
    const mostMs = isJump ? CLOCK_TIMEOUT_MS : TOLERANCE_MS;
    let anchor = anchors.slice(1).find((a) => gapBy(a) >= -TOLERANCE_MS && gapBy(a) <= mostMs);
    if (!anchor && !isJump) return elapsedMs + gapMs;
    if (!anchor) this.jumps++;
    anchor ??= { stampMs, atMs: elapsedMs + this.lastGapMs };
    this.anchors = [anchor, ...anchors.filter((other) => other !== anchor)].slice(0, MAX_CLOCKS);
    return elapsedMs + gapBy(anchor);
  }

  /** It is no silence if the timestamps soon come back, or if RTP's own clock shows none. */
  private isJumpAhead({ arrival, stampMs }: Stamped, gapMs: number): boolean {
    const isBack = (later: Stamped): boolean =>
      later.stampMs >= stampMs - gapMs - TOLERANCE_MS &&
      later.stampMs < stampMs - Math.max(gapMs / 2, TOLERANCE_MS);
    const isJustBefore = ({ arrival: { flow, rtp } }: Stamped): boolean =>
      flow === arrival.flow &&
      isNextInStream(rtp, arrival.rtp) &&
      ((arrival.rtp!.ts - rtp!.ts) >>> 0) / SLOWEST_RTP_KHZ < gapMs - LONGEST_RTP_STALL_MS;
    if (gapMs > LONGEST_SILENCE_MS) return true;
    return this.ahead.slice(0, NEIGHBOURS).some(isBack) || this.behind.some(isJustBefore);
  }
}

function isTooLong(run: readonly Stamped[]): boolean {
  const flows = new Map<Flow, { packets: number; samples: number; rtp?: RtpFields }>();
  for (const { flow, rtp } of run.map(({ arrival }) => arrival)) {
    const seen = flows.get(flow) ?? { packets: 0, samples: 1 };
    if (isNextInStream(seen.rtp, rtp) && seen.rtp!.ts !== rtp!.ts) seen.samples++;
    if (++seen.packets > LONGEST_BURST || seen.samples === STILL_IN_STREAM) return true;
    seen.rtp = rtp;
    flows.set(flow, seen);
  }
  return run.length >= STILL_IN_ALL;
}
