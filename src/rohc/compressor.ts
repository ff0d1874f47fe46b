import { Ipv4, Ipv6, Protocol } from '../packet/headers.ts';
import { isIpv4 } from '../packet/ip.ts';
import { Packet, Reach } from '../packet/packet.ts';
import { Reader } from './encoding/cursor.ts';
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
  /** Feedback elements that were used, and those that were damaged or for no context. */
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
  private readonly peer = new PeerKnowledge();
  private readonly table = new FlowTable();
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
    const { peer, table } = this;
    const channel = { settings, peer, contextAt: (cid: number) => table.at(cid)?.context };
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
    this.classifier.admission.expire(nowMs);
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
      headerIn = this.compressPlainly(packet, start, end, out, outStart, nowMs);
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
  private compressPlainly(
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
    steady.revoke(flow);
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
    const { feedback } = this;
    const start = element.at;
    const cid = readFeedbackCid(element, this.settings.largeCids);
    const flow = cid === BAD_CID ? undefined : this.table.at(cid);
    if (!flow || !this.readFeedback(element, start, flow.context.profile.feedbackFormat)) {
      return false;
    }
    this.peer.learn(feedback);
    if (feedback.reject && flow.context.profile !== UNCOMPRESSED) flow.rejected = true;
    this.steady.revoke(flow);
    flow.context.receiveFeedback(feedback, nowMs);
    this.steady.offer(flow);
    return true;
  }

  private readFeedback(element: Reader, start: number, format: FeedbackFormat): boolean {
    const { feedback } = this;
    const dataAt = element.at;
    const isOwn = feedback.read(element, start, format);
    if (isOwn && (feedback.checked || feedback.ackType === AckType.Ack)) return true;

    // A decompressor that lacks this context, or holds another profile's, may complain in another form.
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
