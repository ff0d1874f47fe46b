import { Ipv6, MAX_PACKET_SIZE } from '../../packet/headers.ts';
import type { FeedbackSink, FeedbackWorth, Mode } from '../scheme.ts';
import { DROP_REASONS, type DropReason, Outcome } from './drops.ts';
import { Writer } from '../../packet/cursor.ts';
import { AckType, FeedbackFormat, FeedbackUrgency, readFeedbackSize } from './feedback.ts';
import { FeedbackMeter } from './framework/feedback-meter.ts';
import { FeedbackQueue } from './framework/feedback-queue.ts';
import { HeaderReader, isFeedback, isIr, isSegment, PacketType } from './framework/header.ts';
import { NackLimiter } from './framework/decompressor-state.ts';
import { CidPrefixReader } from './framework/cid-prefix.ts';
import type { DecompressorChannel, DecompressorContext, Profile } from './framework/profile.ts';
import { Reassembler, Reassembly } from './framework/segments.ts';
import { ModeId, modeId, type Options, ProfileId, type Settings, settingsOf } from './options.ts';
import { profilesOf } from './profiles.ts';
import { SteadyDecompressor } from './steady/inbound.ts';
import { BulkDecompressor } from './tcp/bulk/inbound.ts';

/** TCP's shortest base header, and its checksum. */
const SHORTEST_ON_FAST_PATH = 4;

// One packet is restored at a time, so all decompressors share it.
const cidPrefix = new CidPrefixReader();

/** Running totals. */
export interface DecompressorStats {
  /** Packets delivered. */
  packets: number;
  bytesIn: number;
  bytesOut: number;
  /** Feedback that was taken. */
  feedbackBytes: number;
  drops: Record<DropReason, number>;
}

class Channel implements DecompressorChannel {
  readonly feedback: FeedbackQueue;
  mode: ModeId;
  /** A context is kept until its CID is reused (RFC 5795 §5.1.3), so `maxCid` bounds the memory. */
  private readonly contexts: (DecompressorContext | undefined)[] = [];

  constructor(readonly settings: Settings) {
    this.feedback = new FeedbackQueue(settings.largeCids);
    this.mode = settings.mode;
  }

  contextAt(cid: number): DecompressorContext | undefined {
    return cid < this.contexts.length ? this.contexts[cid] : undefined;
  }

  install(cid: number, context: DecompressorContext | undefined): void {
    // Without holes, V8 keeps the array flat.
    while (this.contexts.length < cid) this.contexts.push(undefined);
    this.contexts[cid] = context;
  }
}

/** The receiving end of a ROHC channel. No input makes it throw. */
export class Decompressor {
  readonly stats: DecompressorStats = {
    packets: 0,
    bytesIn: 0,
    bytesOut: 0,
    feedbackBytes: 0,
    drops: Object.fromEntries(DROP_REASONS.map((reason) => [reason, 0])) as Record<
      DropReason,
      number
    >,
  };

  /** The CID of the last packet that was delivered, for `discardContext`. */
  lastCid = 0;
  /** Of a call that returned 0: whether that was for a drop. */
  lastWasDropped = false;
  /** Whether the last packet that was delivered needed no context. */
  lastWasIr = false;

  private readonly channel: Channel;
  /** By the low octet, which is all that a packet names. */
  private readonly profiles: ReadonlyMap<number, Profile>;
  /** With no context the profile is unknown, so a STATIC-NACK has the form of the channel's family. */
  private readonly staticNackFormat: FeedbackFormat;
  private readonly steady: SteadyDecompressor;
  private readonly bulk: BulkDecompressor;
  private readonly reassembler: Reassembler;
  private readonly input: HeaderReader;
  private readonly writer = new Writer();
  private readonly staticNackLimiters = new Map<number, NackLimiter>();

  /**
   * @param paired the compressor of the opposite channel, which gets any piggybacked feedback
   * @throws RangeError if an option has a value that it cannot take
   */
  constructor(
    options: Options = {},
    private readonly paired?: FeedbackSink,
  ) {
    const settings = settingsOf(options);
    this.channel = new Channel(settings);
    const profiles = profilesOf(settings);
    this.profiles = new Map(profiles.map((profile) => [profile.id & 0xff, profile]));
    const hasV1 = profiles.some(
      ({ id, feedbackFormat }) => id > 0 && feedbackFormat === FeedbackFormat.V1,
    );
    this.staticNackFormat = hasV1 ? FeedbackFormat.V1 : FeedbackFormat.V2;
    this.steady = new SteadyDecompressor(this.channel);
    this.bulk = new BulkDecompressor(this.channel);
    this.reassembler = new Reassembler(settings.mrru, settings.rohcLib);
    this.input = new HeaderReader(settings.largeCids);
  }

  /** Whether a header may be restored by a guess at what was lost. */
  get guesses(): boolean {
    const { mode, settings } = this.channel;
    return mode !== ModeId.Reliable && settings.optimisticLoss === 0;
  }

  /** How many packets in a row a flow may lose, and still be restored for certain. */
  get toleratedLoss(): number {
    const { mode, settings } = this.channel;
    return mode === ModeId.Reliable ? Infinity : settings.optimisticLoss;
  }

  /** How soon what `takeFeedback` would write should be sent. */
  get feedbackUrgency(): FeedbackUrgency {
    return this.channel.feedback.urgency;
  }

  /**
   * Restores `rohc[start..end)` into `out[outStart..outEnd)`, all of which may be overwritten, and
   * returns the length of the packet. That is 0 for feedback alone, for a segment that is not the
   * last, and for a drop, which is counted. Both ranges may lie apart in one array.
   *
   * @param nowMs the time of arrival, on any steady clock
   */
  decompress(
    rohc: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = rohc.length,
    outStart = 0,
    outEnd = out.length,
  ): number {
    const { stats } = this;
    stats.bytesIn += end - start;
    let length = 0;
    let payloadSize = 0;
    if (this.reassembler.isIdle && end - start >= SHORTEST_ON_FAST_PATH) {
      cidPrefix.read(rohc, start, this.channel.settings.largeCids);
      const { steady, bulk } = this;
      length = steady.decompress(cidPrefix, rohc, start, end, out, outStart, outEnd, nowMs);
      payloadSize = steady.payloadSize;
      if (length === 0) {
        length = bulk.decompress(cidPrefix, rohc, end, out, outStart, outEnd);
        payloadSize = bulk.payloadSize;
      }
    }
    this.lastWasIr = false;
    if (length > 0) {
      this.lastCid = cidPrefix.cid;
      const size = end - start;
      this.channel.feedback.meter?.onPacket(
        cidPrefix.cid,
        false,
        size - payloadSize,
        length - size,
      );
    } else {
      this.input.reset(rohc, start, end);
      this.writer.reset(out, outStart, outEnd);
      length = this.decompressOnSlowPath(nowMs);
    }
    if (length > 0) stats.packets++;
    stats.bytesOut += length;
    return length;
  }

  /**
   * Writes as many whole elements of pending feedback as fit `out[outStart..outEnd)`, and returns
   * their length. They are a ROHC packet by themselves, or can be put in front of one. Newer
   * feedback replaces older for the same CID, so it is best taken just before it is sent.
   */
  takeFeedback(out: Uint8Array, outStart = 0, outEnd = out.length): number {
    const { feedback } = this.channel;
    if (feedback.isEmpty) return 0;
    const length = feedback.take(out, outStart, outEnd);
    this.stats.feedbackBytes += length;
    return length;
  }

  /** For a link, which weighs feedback against the cost of a frame. */
  meterFeedback(): FeedbackWorth {
    return (this.channel.feedback.meter ??= new FeedbackMeter());
  }

  /**
   * For a caller whose own check shows that a packet came out wrong. Nothing more is delivered on
   * that CID until an IR has come, for which feedback asks.
   */
  discardContext(cid: number, nowMs: number): void {
    const { channel } = this;
    const context = channel.contextAt(cid);
    if (!context) return;
    if (context.fastPath) this.steady.leave(cid, context.fastPath);
    channel.install(cid, undefined);
    this.bulk.install(cid, undefined);
    this.askForContext(cid, nowMs);
  }

  /** Moves each flow to another mode, starting with its next packet (RFC 3095 §5.6). */
  requestMode(mode: Mode): void {
    const { channel } = this;
    for (let cid = 0; cid <= channel.settings.maxCid; cid++) {
      const fastPath = channel.contextAt(cid)?.fastPath;
      if (fastPath) this.steady.leave(cid, fastPath);
    }
    channel.mode = modeId(mode);
  }

  private decompressOnSlowPath(nowMs: number): number {
    const { writer } = this;
    const outStart = writer.at;
    const outcome = this.readPacket(nowMs);
    this.lastWasDropped = false;
    if (outcome !== Outcome.Accepted) return this.drop(outcome);
    const length = writer.at - outStart;
    const fits = !writer.overflowed && length <= MAX_PACKET_SIZE + Ipv6.Size;
    if (fits && length > 0) this.lastCid = this.input.cid;
    return fits ? length : this.drop(Outcome.TooLarge);
  }

  private drop(outcome: Exclude<Outcome, Outcome.Accepted>): number {
    this.stats.drops[DROP_REASONS[outcome]]++;
    this.lastWasDropped = true;
    return 0;
  }

  /** RFC 5795 §5.2.1: padding, feedback, and then a header or a segment. */
  private readPacket(nowMs: number): Outcome {
    const { input, reassembler } = this;
    while (input.peek() === PacketType.Padding) input.skip(1);
    if (input.remaining <= 0) return Outcome.Malformed;
    if (isFeedback(input.peek())) {
      this.passOnFeedback(nowMs);
      if (input.failed) return Outcome.Malformed;
      if (input.remaining === 0) return Outcome.Accepted;
    }
    if (isSegment(input.peek())) {
      const progress = reassembler.add(input);
      if (progress === Reassembly.Incomplete) return Outcome.Accepted;
      if (progress === Reassembly.Failed) return Outcome.BadSegment;
      if (progress === Reassembly.CompleteAfterLoss) this.drop(Outcome.BadSegment);
    } else if (reassembler.abort()) {
      this.drop(Outcome.BadSegment);
    }
    const start = input.at;
    const outStart = this.writer.at;
    const outcome = this.readHeader(nowMs);
    if (outcome === Outcome.Accepted) this.measure(start, this.writer.at - outStart);
    return outcome;
  }

  /** A context leaves `input` at the payload. */
  private measure(start: number, restoredLength: number): void {
    const { feedback } = this.channel;
    const { cid, type, at, end } = this.input;
    const saved = restoredLength - (end - start);
    if (feedback.meter?.onPacket(cid, isIr(type), at - start, saved) === false)
      feedback.withdraw(cid);
  }

  private passOnFeedback(nowMs: number): void {
    const { input } = this;
    const start = input.at;
    while (isFeedback(input.peek())) input.skip(readFeedbackSize(input));
    this.paired?.receiveFeedback(input.bytes, nowMs, start, Math.min(input.at, input.end));
  }

  private readHeader(nowMs: number): Outcome {
    const { input, channel, writer } = this;
    if (!input.begin()) return Outcome.Malformed;
    const { cid } = input;
    if (cid > channel.settings.maxCid) return Outcome.CidOutOfRange;
    // Outside profile 0x0000, that type with its last bit clear leaves something to a context.
    const wholeIr = input.profile === ProfileId.Uncompressed ? PacketType.Ir : PacketType.Ir | 1;
    this.lastWasIr = input.type === wholeIr;
    const context = channel.contextAt(cid);
    const fastPath = context?.fastPath;
    if (fastPath) this.steady.leave(cid, fastPath);
    if (context && (!input.isIrOrIrDyn || (context.profile.id & 0xff) === input.profile)) {
      const outcome = context.decompress(input, writer, nowMs);
      if (fastPath) this.steady.offer(cid, fastPath);
      const isStale =
        outcome === Outcome.NoContext && context.profile.id === ProfileId.Uncompressed;
      if (isStale) this.askForContext(cid, nowMs);
      return outcome;
    }
    if (!input.isIrOrIrDyn || (!context && input.type === PacketType.IrDyn)) {
      this.askForContext(cid, nowMs);
      return Outcome.NoContext;
    }

    const profile = this.profiles.get(input.profile);
    if (!profile) return Outcome.UnknownProfile;
    const fresh = profile.openDecompressor(channel, cid, context);
    const outcome = fresh.decompress(input, writer, nowMs);
    if (outcome === Outcome.Accepted) {
      channel.install(cid, fresh);
      this.bulk.install(cid, fresh);
      this.staticNackLimiters.delete(cid);
    } else if (input.type === PacketType.IrDyn) {
      this.askForContext(cid, nowMs);
    }
    return outcome;
  }

  private askForContext(cid: number, nowMs: number): void {
    const { mode, feedback } = this.channel;
    if (mode === ModeId.Unidirectional) return;
    let limiter = this.staticNackLimiters.get(cid);
    if (!limiter) this.staticNackLimiters.set(cid, (limiter = new NackLimiter()));
    if (!limiter.allows(nowMs)) return;

    const format = this.staticNackFormat;
    const nack = feedback.add(cid, format, AckType.StaticNack, 0, 0, FeedbackUrgency.Prompt);
    nack.mode = mode;
    nack.checked = true;
  }
}
