// All that the link knows of a compression scheme.
import type { DropReason } from '../codec/rohc/drops.ts';
import { FeedbackUrgency } from '../codec/rohc/feedback.ts';
import type { FlowInfo } from '../codec/rohc/framework/flow.ts';
import { MAX_EXPANSION, type Mode, type Options as SchemeOptions } from '../codec/rohc/options.ts';

// Another scheme would take on these terms of ROHC's.
export { FeedbackUrgency, type FlowInfo, MAX_EXPANSION, type Mode, type SchemeOptions };

/** A packet that is cut into segments gains a CRC (RFC 3095 §5.2.5). */
export const SEGMENT_CRC_LENGTH = 4;

export interface FeedbackSink {
  receiveFeedback(bytes: Uint8Array, nowMs: number, start: number, end: number): void;
}

export interface PacketCompressor extends FeedbackSink {
  /** Returns the length written: that of the first segment, if there are more. */
  compress(
    packet: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start: number,
    end: number,
    outStart: number,
  ): number;
  takeSegment(out: Uint8Array, outStart: number): number;
  flows(): FlowInfo[];
  readonly stats: { readonly headerBytesIn: number; readonly headerBytesOut: number };
}

export interface PacketDecompressor {
  /** Returns the length written; 0 if there is nothing to deliver. */
  decompress(
    compressed: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start: number,
    end: number,
    outStart: number,
    outEnd: number,
  ): number;
  /** The context of the last packet that was delivered. */
  readonly lastCid: number;
  /** Whether the last call gave nothing for a packet, as against feedback or a part of one. */
  readonly lastWasDropped: boolean;
  readonly guesses: boolean;
  /** A packet of that context has come out wrong. */
  discardContext(cid: number, nowMs: number): void;
  takeFeedback(out: Uint8Array, outStart: number, outEnd: number): number;
  readonly feedbackUrgency: FeedbackUrgency;
  readonly stats: { readonly drops: Readonly<Record<DropReason, number>> };
}

export interface Scheme {
  /** In ascending order. */
  profileIds(profiles: NonNullable<SchemeOptions['profiles']>): readonly number[];
  createCompressor(options: SchemeOptions): PacketCompressor;
  /** Feedback that comes in with the packets goes to `feedbackSink`. */
  createDecompressor(options: SchemeOptions, feedbackSink?: FeedbackSink): PacketDecompressor;
}
