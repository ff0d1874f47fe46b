// What the two ends of VJ and of CRTP have in common: their calls, and what they count.
import { Reader, Writer } from '../../packet/cursor.ts';
import type { Flow, FlowInfo } from './flow.ts';

/** No packet grows: even a full header carries its CID in place of a field that can be inferred. */
export const MAX_EXPANSION = 0;

/** The PPP protocols of packets that travel as they are. Bytes that are not IP count as IPv4. */
export const enum PlainProtocol {
  Ipv4 = 0x0021,
  Ipv6 = 0x0057,
}

/** How soon pending feedback should leave. */
export const enum FeedbackUrgency {
  None,
  /** It may wait a little for other traffic. */
  Lazy,
  /** Packets are dropped until it arrives. */
  Prompt,
}

/** @throws RangeError unless `value` is a whole number from `low` to `high` */
export function checkedOption(name: string, value: number, low: number, high: number): number {
  if (Number.isInteger(value) && value >= low && value <= high) return value;
  throw new RangeError(`${name} must be a whole number from ${low} to ${high}, not ${value}`);
}

export abstract class HeaderCompressor {
  /** The PPP protocol number of the last packet that `compress` wrote. */
  protocol: number = PlainProtocol.Ipv4;

  /** Running totals. A packet that travels as it is adds nothing to the header bytes. */
  readonly stats = {
    packets: 0,
    bytesIn: 0,
    bytesOut: 0,
    headerBytesIn: 0,
    headerBytesOut: 0,
    feedbackReceived: 0,
    feedbackRejected: 0,
  };

  protected readonly writer = new Writer();

  /**
   * Compresses `packet[start..end)`, which may be any bytes, to `out[outStart..)`, and returns the
   * length written. All of `out` from `outStart` on may be overwritten. But both may lie apart in one
   * array, of which no more is touched than the packet's length.
   *
   * @param nowMs the time on any steady clock
   * @throws RangeError if `out` has less room than the packet's length
   */
  compress(
    packet: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = packet.length,
    outStart = 0,
  ): number {
    const { stats, writer } = this;
    const length = end - start;
    this.protocol =
      length > 0 && packet[start] >> 4 === 6 ? PlainProtocol.Ipv6 : PlainProtocol.Ipv4;
    if (length <= 0) return 0;
    const room = out.length - outStart;
    if (room < length) throw new RangeError(`out has room for ${room} bytes, but needs ${length}`);

    writer.reset(out, outStart, out === packet ? outStart + length : out.length);
    const flow = this.writeHeader(packet, start, end, nowMs);
    if (flow) {
      flow.count(writer.at - outStart, nowMs);
      stats.headerBytesIn += flow.headerSize;
      stats.headerBytesOut += writer.at - outStart;
    }
    writer.payload(packet, start + (flow ? flow.headerSize : 0), end);
    stats.packets++;
    stats.bytesIn += length;
    stats.bytesOut += writer.at - outStart;
    return writer.at - outStart;
  }

  /** Takes what the far end's `takeFeedback` wrote. Anything else is counted as rejected. */
  receiveFeedback(bytes: Uint8Array, nowMs: number, start = 0, end = bytes.length): void {
    if (end <= start) return;
    if (this.readFeedback(bytes, start, end, nowMs)) this.stats.feedbackReceived++;
    else this.stats.feedbackRejected++;
  }

  /** The flows that have a context. */
  abstract flows(): FlowInfo[];

  /**
   * Writes what stands for the packet's headers, and sets `protocol` and the flow's `headerSize`.
   * Returns no flow, and writes nothing, if the packet is to travel as it is.
   */
  protected abstract writeHeader(
    bytes: Uint8Array,
    start: number,
    end: number,
    nowMs: number,
  ): Flow | undefined;

  protected abstract readFeedback(
    bytes: Uint8Array,
    start: number,
    end: number,
    nowMs: number,
  ): boolean;
}

export interface DecompressorStats<Reason extends string> {
  /** Packets delivered. */
  packets: number;
  bytesIn: number;
  bytesOut: number;
  feedbackBytes: number;
  drops: Record<Reason | 'malformed' | 'too_large', number>;
}

/** No input makes it throw. */
export abstract class HeaderDecompressor<Reason extends string> {
  readonly stats: DecompressorStats<Reason>;

  protected readonly reader = new Reader();
  protected readonly writer = new Writer();

  constructor(reasons: readonly Reason[]) {
    const drops = Object.fromEntries(reasons.map((reason) => [reason, 0])) as Record<
      string,
      number
    >;
    this.stats = { packets: 0, bytesIn: 0, bytesOut: 0, feedbackBytes: 0, drops };
  }

  /**
   * Restores `bytes[start..end)` into `out[outStart..outEnd)`, all of which may be overwritten, and
   * returns the length of the packet. That is 0 for feedback, and for a drop, which is counted.
   * Both ranges may lie apart in one array.
   *
   * @param protocol the PPP protocol number that the frame came with
   * @param nowMs the time of arrival, on any steady clock
   */
  decompress(
    protocol: number,
    bytes: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = bytes.length,
    outStart = 0,
    outEnd = out.length,
  ): number {
    const { stats, reader, writer } = this;
    stats.bytesIn += end - start;
    reader.reset(bytes, start, end);
    writer.reset(out, outStart, outEnd);
    const isPlain = protocol === PlainProtocol.Ipv4 || protocol === PlainProtocol.Ipv6;
    const drop = isPlain ? this.copyPlain() : this.restore(protocol, nowMs);
    if (drop) {
      stats.drops[drop]++;
      return 0;
    }
    const length = writer.at - outStart;
    if (length > 0) stats.packets++;
    stats.bytesOut += length;
    return length;
  }

  /** The link has lost a frame, or has discarded a damaged one. */
  abstract reportLoss(): void;

  /** How soon what `takeFeedback` would write should be sent. */
  abstract get feedbackUrgency(): FeedbackUrgency;

  /** Writes one packet of feedback to `out[outStart..outEnd)`, and returns its length; 0 if none. */
  abstract takeFeedback(out: Uint8Array, outStart?: number, outEnd?: number): number;

  /** Restores what `reader` holds to `writer`, or says why not. */
  protected abstract restore(protocol: number, nowMs: number): Reason | undefined;

  private copyPlain(): 'malformed' | 'too_large' | undefined {
    const { reader, writer } = this;
    if (reader.remaining <= 0) return 'malformed';
    writer.payload(reader.bytes, reader.at, reader.end);
    return writer.overflowed ? 'too_large' : undefined;
  }
}
