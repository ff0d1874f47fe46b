// When a CID changes hands, ACKs for its earlier flows may still come. Taken for the new flow's,
// one would let short headers loose on a decompressor that still holds the old context. So each CID
// remembers the numbers that those flows left unacknowledged, until feedback shows that no more
// will come. docs/robustness.md has the argument.
import type { Reader } from '../../../packet/cursor.ts';
import { lowBits } from '../encoding/lsb.ts';
import { AckType, Feedback, FeedbackFormat } from '../feedback.ts';
import { ModeId, ProfileId } from '../options.ts';
import type { CompressorContext, Predecessor } from './profile.ts';

/** The longest way out and the longest way back, without the decompressor's hold of an ACK. */
export const LONGEST_ROUND_TRIP_MS = 30_000;
/** The same after a restart, when no flow is compressed for that long. */
const RESTART_WAIT_MS = 10_000;

/** Past this many, two of a CID's ranges are merged. */
const MAX_RANGES = 8;
/** Most flows soon leave a range this narrow, so it can outlast as many overdue elements. */
const NARROW = 64;
/** This many numbers would refuse half of all first ACKs, which have 12 bits. */
const WIDE = 1 << 11;
const SN_BITS = 16;
const EVERY_SN = (1 << SN_BITS) - 1;

const FORMATS = [FeedbackFormat.V1, FeedbackFormat.Tcp, FeedbackFormat.V2];
const EVERY_FORMAT = (1 << FORMATS.length) - 1;

/** The ACKs for the sequence numbers from `low` to `low + span`. */
interface AckRange {
  /** One bit for each format that they may have. */
  readonly formats: number;
  readonly low: number;
  readonly span: number;
  /** From then on, only an ACK that the decompressor has held back can still come. */
  readonly untilMs: number;
  /** The elements that have come since then. */
  overdue: number;
}

// Used within one call, so all CIDs share it.
const reading = new Feedback();

/** What a CID has carried before its present flow. */
export class CidHistory {
  /** An earlier run may have left any context. */
  predecessor: Predecessor = { profile: undefined, mode: ModeId.None, modePending: false };
  /** Oldest first. */
  private ranges: AckRange[] = [];

  /** @param nextSn where a sequence number that the compressor generates starts */
  constructor(public nextSn: number) {}

  /** Takes it that an earlier run, which ended by `startMs`, left any number unacknowledged. */
  assumeEarlierRun(startMs: number): void {
    const untilMs = startMs + RESTART_WAIT_MS;
    this.ranges.push({ formats: EVERY_FORMAT, low: 0, span: EVERY_SN, untilMs, overdue: 0 });
  }

  /** Adds a flow that gives up the CID. */
  add({ profile, mode, modePending = false, window }: CompressorContext, nowMs: number): void {
    const { ranges } = this;
    const { low, span } = window.unacknowledged();
    this.predecessor = { profile, mode, modePending };
    if (profile.id !== ProfileId.Uncompressed) this.nextSn = (low + span + 1) & EVERY_SN;
    const formats = 1 << profile.feedbackFormat;
    ranges.push({ formats, low, span, untilMs: nowMs + LONGEST_ROUND_TRIP_MS, overdue: 0 });
    if (ranges.length <= MAX_RANGES) return;
    // The narrowest pair, or a wide range would take on the deadline of each new flow.
    const pairs = ranges.slice(1).map((newer, index) => merged(ranges[index], newer));
    const narrowest = pairs.reduce((best, pair) => (pair.span < best.span ? pair : best));
    ranges.splice(pairs.indexOf(narrowest), 2, narrowest);
  }

  /** The present flow has had an ACK. Feedback keeps its order, so no older one follows. */
  clear(): void {
    this.ranges.length = 0;
  }

  /** Whether a new flow would do better on another CID. */
  delaysAcks(nowMs: number): boolean {
    return this.ranges.some(({ span, untilMs }) => span >= WIDE && nowMs < untilMs);
  }

  /**
   * Takes note of the CID's feedback element that is the rest of `input`, and returns whether it may
   * be an ACK for an earlier flow.
   * @param start where the element's data began
   */
  screen(input: Reader, start: number, nowMs: number): boolean {
    const { ranges } = this;
    if (ranges.length === 0) return false;
    // The eight bits of FEEDBACK-1 fit too easily to be worth an argument.
    if (input.remaining === 1 && ranges.some(({ untilMs }) => nowMs < untilMs)) return true;
    const oldest = ranges.findIndex((range) => holds(range, input, start));
    for (const range of ranges) if (nowMs >= range.untilMs) range.overdue++;
    // If the decompressor was holding an element, the first overdue one was it.
    this.ranges = ranges.filter(
      ({ span, overdue }, index) => index >= oldest && overdue <= (span <= NARROW ? NARROW : 0),
    );
    return oldest >= 0;
  }
}

function holds({ formats, low, span }: AckRange, input: Reader, start: number): boolean {
  const { at } = input;
  return FORMATS.some((format) => {
    const isValid = (formats & (1 << format)) !== 0 && reading.read(input, start, format);
    input.reset(input.bytes, at, input.end);
    if (!isValid || reading.ackType !== AckType.Ack) return false;
    return lowBits(reading.sn - low, Math.min(reading.snBits, SN_BITS)) <= span;
  });
}

/** The shortest range that holds both. */
function merged(older: AckRange, newer: AckRange): AckRange {
  const spanFrom = (first: AckRange, second: AckRange): number =>
    Math.max(first.span, ((second.low - first.low) & EVERY_SN) + second.span);
  const [up, down] = [spanFrom(older, newer), spanFrom(newer, older)];
  return {
    formats: older.formats | newer.formats,
    low: up <= down ? older.low : newer.low,
    span: Math.min(up, down),
    untilMs: Math.max(older.untilMs, newer.untilMs),
    overdue: 0,
  };
}
