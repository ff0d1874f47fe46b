import { Ipv4, Ipv6, Protocol } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';
import { Packet, Reach } from '../../packet/packet.ts';
import { Reader } from '../../packet/cursor.ts';
import {
  AckType,
  Feedback,
  FeedbackFormat,
  readFeedbackCid,
  readFeedbackSize,
} from './feedback.ts';
import { Classifier } from './framework/classifier.ts';
import type { Flow, FlowInfo } from './framework/flow.ts';
import { FlowTable } from './framework/flow-table.ts';
import { BAD_CID, HeaderWriter, isFeedback, PacketType } from './framework/header.ts';
import { PeerKnowledge } from './framework/peer-knowledge.ts';
import type { CompressorChannel } from './framework/profile.ts';
import { LONGEST_ROUND_TRIP_MS } from './framework/reuse.ts';
import { Segmenter } from './framework/segments.ts';
import { MAX_EXPANSION, type Options, ProfileId, type Settings, settingsOf } from './options.ts';
import { profilesOf } from './profiles.ts';
import { SteadyCompressor } from './steady/outbound.ts';
import { BulkCompressor } from './tcp/bulk/outbound.ts';
import { UNCOMPRESSED } from './uncompressed.ts';

/** Running totals. */
export interface CompressorStats {
  packets: number;
  bytesIn: number;
  /** ROHC packets before any segmentation. */
  bytesOut: number;
  /** The headers that were compressed, and what they became. */
  headerBytesIn: number;
  headerBytesOut: number;
  /** Feedback elements that were used, and those that were damaged or for no present flow. */
  feedbackReceived: number;
  feedbackRejected: number;
}

/** The sending end of a ROHC channel. */
export class Compressor {
  readonly stats: CompressorStats = {
    packets: 0,
    bytesIn: 0,
    bytesOut: 0,
    headerBytesIn: 0,
    headerBytesOut: 0,
    feedbackReceived: 0,
    feedbackRejected: 0,
  };

  private readonly settings: Settings;
  private readonly peer: PeerKnowledge;
  private readonly table: FlowTable;
  private readonly classifier: Classifier;
  private readonly steady: SteadyCompressor;
  private readonly bulk: BulkCompressor;
  private readonly segmenter: Segmenter;
  private readonly packet: Packet;
  private readonly writer: HeaderWriter;
  private readonly elements = new Reader();
  private readonly element = new Reader();
  private readonly feedback = new Feedback();

  /** @throws RangeError if an option has a value that it cannot take */
  constructor(options: Options = {}) {
    const settings = (this.settings = settingsOf(options));
    const peer = (this.peer = new PeerKnowledge(settings));
    const table = (this.table = new FlowTable(settings));
    const channel: CompressorChannel = {
      settings,
      peer,
      contextAt: (cid) => table.at(cid)?.context,
      firstSn: (cid) => table.firstSn(cid),
    };
    this.classifier = new Classifier(channel, table, profilesOf(settings), UNCOMPRESSED);
    this.steady = new SteadyCompressor(
      settings.largeCids,
      peer,
      (flow, bytes, start, end, udpAt) => {
        this.packet.assumeUdp(bytes, start, end, udpAt);
        return this.classifier.staysUdp(flow, this.packet);
      },
    );
    this.bulk = new BulkCompressor(table);
    this.segmenter = new Segmenter(settings.mtu, settings.mrru, settings.rohcLib);
    this.packet = new Packet(reachOf(settings));
    this.writer = new HeaderWriter(settings.largeCids);
  }

  /**
   * Compresses `packet[start..end)`, which may be any bytes, to `out[outStart..)`, and returns the
   * length written. All of `out` from `outStart` on may be overwritten. But both may lie apart in one
   * array, of which no more is touched than the packet's length and MAX_EXPANSION.
   *
   * @param nowMs the time on any steady clock
   * @throws RangeError if `out` is too short; MAX_EXPANSION more than the packet is always enough
   */
  compress(
    packet: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = packet.length,
    outStart = 0,
  ): number {
    if (end <= start) return 0;
    const { segmenter, steady, bulk, stats } = this;
    this.classifier.admission.expiry.run(nowMs);
    const protocolAt = start + (isIpv4(packet, start) ? Ipv4.Protocol : Ipv6.NextHeader);
    const protocol = protocolAt < end ? packet[protocolAt] : 0;
    let length = 0;
    let headerIn = 0;
    if (protocol === Protocol.Udp) {
      length = steady.compress(packet, start, end, out, outStart, nowMs);
      headerIn = steady.headerBytesIn;
    } else if (protocol === Protocol.Tcp) {
      length = bulk.compress(packet, start, end, out, outStart, nowMs);
      headerIn = bulk.headerBytesIn;
    }
    if (length === 0) {
      headerIn = this.compressOnSlowPath(packet, start, end, out, outStart, nowMs);
      length = this.writer.at - outStart;
    }
    stats.packets++;
    stats.bytesIn += end - start;
    stats.bytesOut += length;
    stats.headerBytesIn += headerIn;
    stats.headerBytesOut += length - (end - start - headerIn);
    this.peer.countPacket();
    if (!segmenter.applies(length)) return length;
    segmenter.load(out, outStart, outStart + length);
    return segmenter.take(out, outStart);
  }

  /** Writes the next segment of the last packet, and returns its length; 0 if there is none. */
  takeSegment(out: Uint8Array, outStart = 0): number {
    return this.segmenter.take(out, outStart);
  }

  /** Takes feedback elements, as `Decompressor.takeFeedback` writes them. Bad ones are counted. */
  receiveFeedback(bytes: Uint8Array, nowMs: number, start = 0, end = bytes.length): void {
    const { elements, element, stats } = this;
    elements.reset(bytes, start, end);
    while (elements.peek() === PacketType.Padding) elements.skip(1);
    while (elements.remaining > 0 && isFeedback(elements.peek())) {
      const size = readFeedbackSize(elements);
      element.reset(bytes, elements.at, elements.at + size);
      elements.skip(size);
      if (!elements.failed && this.applyFeedback(element, nowMs)) stats.feedbackReceived++;
      else stats.feedbackRejected++;
    }
    if (elements.remaining > 0) stats.feedbackRejected++;
  }

  /** The flows that have a context, by CID. */
  flows(): FlowInfo[] {
    return this.table.all().map((flow) => flow.settled().describe());
  }

  /** Returns the length of the headers that were compressed. */
  private compressOnSlowPath(
    bytes: Uint8Array,
    start: number,
    end: number,
    out: Uint8Array,
    outStart: number,
    nowMs: number,
  ): number {
    const { classifier, packet, writer } = this;
    packet.parse(bytes, start, end);
    let headerIn = this.write(classifier.flowOf(packet, nowMs), out, outStart, nowMs);
    if (writer.at - outStart > packet.length + MAX_EXPANSION) {
      // Only an IR with very long lists gets here. To its context this is a lost packet.
      headerIn = this.write(classifier.uncompressedFlow(packet, nowMs), out, outStart, nowMs);
    }
    if (!writer.overflowed) return headerIn;
    const room = out.length - outStart;
    throw new RangeError(`out has room for ${room} bytes, but needs ${writer.at - outStart}`);
  }

  private write(flow: Flow, out: Uint8Array, outStart: number, nowMs: number): number {
    const { packet, writer, steady } = this;
    const slotEnd = out === packet.bytes ? outStart + packet.length + MAX_EXPANSION : out.length;
    writer.begin(out, outStart, Math.min(slotEnd, out.length), flow.cid);
    steady.leave(flow);
    const headerIn = flow.context.compress(packet, writer, nowMs);
    const length = writer.at - outStart;
    flow.lastUsedMs = nowMs;
    if (length > packet.length + MAX_EXPANSION) return headerIn;

    flow.packets++;
    flow.lastHeaderBytes = length - (packet.length - headerIn);
    flow.headerBytesIn += headerIn;
    flow.headerBytesOut += flow.lastHeaderBytes;
    steady.offer(flow);
    return headerIn;
  }

  private applyFeedback(element: Reader, nowMs: number): boolean {
    const { feedback, table, steady } = this;
    const start = element.at;
    const cid = readFeedbackCid(element, this.settings.largeCids);
    if (cid === BAD_CID) return false;
    const flow = table.at(cid);
    const history = table.historyAt(cid);
    const mayBeLate = history?.screen(element, start, nowMs);
    if (!flow) return false;
    const { context } = flow;
    if (!this.readFeedback(element, start, context.profile.feedbackFormat)) return false;
    this.peer.learn(feedback);
    if (mayBeLate && feedback.ackType === AckType.Ack) return false;

    if (feedback.reject && context.profile !== UNCOMPRESSED) flow.rejected = true;
    steady.leave(flow);
    context.receiveFeedback(feedback);
    if (context.window.wasAcknowledged) history?.clear();
    // The flow starts afresh with its next packet, so that its ACKs name one header again. But a
    // young one may only have more in flight than they can number, which that would not change.
    const mayRestart = nowMs - flow.openedMs >= LONGEST_ROUND_TRIP_MS;
    if (mayRestart && context.window.hasWrapped) table.remove(flow, nowMs);
    else steady.offer(flow);
    return true;
  }

  private readFeedback(element: Reader, start: number, format: FeedbackFormat): boolean {
    const { feedback } = this;
    const dataAt = element.at;
    const isOwn = feedback.read(element, start, format);
    if (isOwn && (feedback.checked || feedback.ackType === AckType.Ack)) return true;

    // A decompressor that lacks this context, or holds another profile's, may send a NACK in another form.
    element.at = dataAt;
    const other = format === FeedbackFormat.V1 ? FeedbackFormat.V2 : FeedbackFormat.V1;
    if (feedback.read(element, start, other) && feedback.checked) {
      if (feedback.ackType === AckType.Ack) return false;
      feedback.reset(format, AckType.StaticNack, 0, 0);
      return true;
    }
    element.at = dataAt;
    return isOwn && feedback.read(element, start, format);
  }
}

function reachOf({ rohcLib, profiles }: Settings): Reach {
  if (rohcLib) return Reach.Ipv6Options;
  // Only the RFC 3095 profiles compress null ESP.
  return profiles.includes(ProfileId.Ip) ? Reach.NullEsp : Reach.Tunnels;
}
