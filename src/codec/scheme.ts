// All that a link knows of a header compression scheme.

/** How soon pending feedback should leave. */
export const enum FeedbackUrgency {
  /** There is none, or it is worth sending only with other traffic. */
  None,
  /** A routine ACK, which may wait a little for a packet to ride on. */
  Lazy,
  /** A NACK, or an ACK without which the compressor keeps sending long headers. */
  Prompt,
}

/** What a link needs to weigh pending feedback against the cost of a frame. */
export interface FeedbackWorth {
  /** Whether packets are being lost, or may be, until it has been sent. */
  readonly needsRepair: boolean;
  // These two add up until the link sets them to 0.
  /** By how much packets were longer than they would be if it had arrived. */
  excessBytes: number;
  /** By how much packets were shorter than what they were restored to. */
  savedBytes: number;
}

/** One-way, optimistic or reliable: how far a compressor relies on feedback. */
export type Mode = 'u' | 'o' | 'r';

/**
 * One direction of a channel, as its receiving end asks for it. A scheme adds fields of its own,
 * which `status` shows as they are.
 */
export interface SchemeParameters {
  readonly mode: Mode;
}

/**
 * How the two ends came by their parameters. A fixed channel outlives a restart of either end, and
 * a broadcast channel has many receivers and no way back.
 */
export type ChannelKind = 'negotiated' | 'fixed' | 'broadcast';

/** One direction of a channel, as the link describes it. */
export interface ChannelInfo {
  readonly kind: ChannelKind;
  /** The link addresses of the sending and the receiving end, which may be empty. */
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  /** Only for a scheme with `longestSegmented`: it is to cut longer packets into segments. */
  readonly segmentLength?: number;
}

/** Parameters on the wire. */
export interface EncodedParameters {
  /** What follows the ID in IPCP's IP-Compression-Protocol option (RFC 1332 §3.2). */
  readonly values: readonly Uint8Array[];
  /** What that option has no place for, within SCHEME_FLAGS. */
  readonly flags: number;
}

export const SCHEME_FLAGS = 0x37;

/** A scheme, with this end's settings for it. */
export interface Scheme<Parameters extends SchemeParameters = SchemeParameters> {
  readonly name: string;
  /** Its PPP protocol number, by which two ends agree on it. */
  readonly id: number;
  /** Plain data. If it changes, so must the channels. */
  readonly settings: unknown;
  /** A compressed packet, feedback aside, is at most this much longer than it was. */
  readonly maxExpansion: number;
  readonly dropReasons: readonly string[];

  /** How this end would receive, if compressed packets may have `mrru` bytes. */
  ownParameters(kind: ChannelKind, mrru: number): Parameters;
  /** The nearest to `wanted` that an end with `limits` agrees to. */
  settle(wanted: Parameters, limits: Parameters): Parameters;
  /** With one value. */
  encode(parameters: Parameters): EncodedParameters;
  /** From a value for each IP version that the far end names. Undefined if they are malformed. */
  decode(encoded: EncodedParameters): Parameters | undefined;

  /** The longest compressed packet that it can cut up itself, where the link has no fragments. */
  longestSegmented?(parameters: Parameters): number;
  createCompressor(parameters: Parameters, channel: ChannelInfo): HeaderCompressor;
  /** Feedback that comes in with the packets goes to `sink`. */
  createDecompressor(
    parameters: Parameters,
    channel: ChannelInfo,
    sink?: FeedbackSink,
  ): HeaderDecompressor;
}

export interface FeedbackSink {
  receiveFeedback(bytes: Uint8Array, nowMs: number, start: number, end: number): void;
}

/** The headers that have been compressed, before and after. */
export interface HeaderTotals {
  readonly headerBytesIn: number;
  readonly headerBytesOut: number;
}

export interface HeaderCompressor extends FeedbackSink {
  readonly stats: HeaderTotals;
  /** Takes any bytes. Returns the length written: that of the first segment, if there are more. */
  compress(
    packet: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start: number,
    end: number,
    outStart: number,
  ): number;
  takeSegment?(out: Uint8Array, outStart: number): number;
  flows(): FlowSummary[];
}

export interface HeaderDecompressor {
  readonly stats: { readonly drops: Readonly<Record<string, number>> };
  /** The context of the last packet that was delivered. */
  readonly lastCid: number;
  /** Whether the last call gave nothing for a packet, as against feedback or a part of one. */
  readonly lastWasDropped: boolean;
  /** Whether a packet may be restored from a context that is only likely to be right. */
  readonly guesses: boolean;
  readonly feedbackUrgency: FeedbackUrgency;
  /** Never throws. Returns the length written; 0 if there is nothing to deliver. */
  decompress(
    compressed: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start: number,
    end: number,
    outStart: number,
    outEnd: number,
  ): number;
  /** A packet of that context has come out wrong. */
  discardContext(cid: number, nowMs: number): void;
  /** What it writes can be sent as a compressed packet, alone or in front of another. */
  takeFeedback(out: Uint8Array, outStart: number, outEnd: number): number;
  /** Starts to measure. Without this, a link goes by `feedbackUrgency` alone. */
  meterFeedback?(): FeedbackWorth;
}

/**
 * Where a flow goes, by its innermost IP header. A field is absent if the scheme does not tell
 * flows apart by it.
 */
export interface Endpoints {
  source?: string;
  destination?: string;
  protocol?: number;
  sourcePort?: number;
  destinationPort?: number;
  ssrc?: number;
  spi?: number;
}

/** A flow that has a context. */
export interface FlowSummary extends Endpoints {
  cid: number;
  /** The ROHC profile for its headers, by which other schemes name them too. */
  profile: number;
  state: string;
  mode: Mode;
  packets: number;
  headerBytesIn: number;
  headerBytesOut: number;
  /** The size of the last compressed header. */
  lastHeaderBytes: number;
  lastUsedMs: number;
}
