// Charges the frames that one end sends to the flows that caused them.
import { frameCost, FrameHeader, FrameProtocol, type Medium } from '../../link/core/medium.ts';
import { FragmentFlag } from '../../link/native/wire/format.ts';
import { ABSENT, Frame, FrameKind } from '../../link/native/wire/frame.ts';
import { Reader } from '../../packet/cursor.ts';
import { readFeedbackCid, readFeedbackSize } from '../../codec/rohc/feedback.ts';
import {
  HeaderReader,
  isFeedback,
  isSegment,
  PacketType,
} from '../../codec/rohc/framework/header.ts';
import { CLASS_NAMES } from '../../queue/classes.ts';
import type { Flow } from './flow-list.ts';
import type { LinkName, LinkUsage } from './usage.ts';

/** The packets and feedback in a frame share its cost in proportion to their lengths. */
export class WireBill {
  /** The flow that last used each CID, which pays for the feedback about it. */
  private readonly byCid = new Map<number, Flow>();
  private amidSegments = false;
  /** What the present frame costs for each byte that it carries. */
  private contentPerByte = 0;
  private wirePerByte = 0;
  private readonly header = new FrameHeader();
  private readonly frame = new Frame();
  private readonly reader: HeaderReader;
  private readonly element = new Reader();

  constructor(
    private readonly link: LinkName,
    private readonly largeCids: boolean,
    /** That of the end that receives. */
    private readonly medium: Medium,
  ) {
    this.reader = new HeaderReader(largeCids);
  }

  /** `flows` are those of the frame's packets, and `opposite` is the other end's bill. */
  charge(bytes: Uint8Array, flows: readonly Flow[], opposite: WireBill): void {
    const { header, frame, reader, medium } = this;
    const payloadAt = medium.headroom;
    medium.readHeader(bytes, 0, header);
    const bare = header.protocol === FrameProtocol.Bare;
    const kind = frame.parse(bytes, payloadAt, bytes.length, bare);
    // It may have the slot in which feedback was taken for a bundle that is still open.
    if (kind === FrameKind.Control) return;
    let carried = 0;
    for (let i = 0; i < frame.count; i++) carried += frame.ends[i] - frame.starts[i];
    const hasLengthOctet = !bare && frame.starts[0] === payloadAt + 1;
    this.contentPerByte = (frame.bodyEnd - payloadAt - Number(hasLengthOctet)) / carried;
    this.wirePerByte = frameCost(medium, bytes.length - payloadAt) / carried;
    const hasNoHeader = frame.fragment !== ABSENT && !(frame.fragment & FragmentFlag.First);
    if (kind !== FrameKind.Compressed || hasNoHeader)
      return this.chargeShare(flows[0].usage[this.link], carried);
    for (let i = 0, packets = 0; i < frame.count; i++) {
      reader.reset(bytes, frame.starts[i], frame.ends[i]);
      while (reader.remaining > 0 && isFeedback(reader.peek())) this.chargeFeedback(opposite);
      if (reader.remaining > 0) this.chargePacket(flows[packets++]);
    }
  }

  private chargeFeedback(opposite: WireBill): void {
    const { reader, element } = this;
    const start = reader.at;
    const size = readFeedbackSize(reader);
    element.reset(reader.bytes, reader.at, reader.at + size);
    reader.skip(size);
    const usage = opposite.byCid.get(this.keyOf(readFeedbackCid(element, this.largeCids)))!.usage[
      this.link
    ];
    const length = reader.at - start;
    usage.feedbackBytes += length;
    this.chargeShare(usage, length);
  }

  private chargePacket(flow: Flow): void {
    const { reader } = this;
    this.chargeShare(flow.usage[this.link], reader.remaining);
    const moreFollow = isSegment(reader.peek()) && reader.u8() === PacketType.Segment;
    if (!this.amidSegments && reader.begin()) this.byCid.set(this.keyOf(reader.cid), flow);
    this.amidSegments = moreFollow;
  }

  /** Each lane has CIDs of its own. */
  private keyOf(cid: number): number {
    return CLASS_NAMES.length * cid + this.frame.trafficClass;
  }

  private chargeShare(usage: LinkUsage, length: number): void {
    usage.contentBytes += length * this.contentPerByte;
    usage.wireBytes += length * this.wirePerByte;
  }
}
