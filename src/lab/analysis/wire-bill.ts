// Charges the frames that one end sends to the flows that caused them.
import { DEFAULT_LINK_SETTINGS } from '../../link/settings.ts';
import {
  ETHER_TYPE_OFFSET,
  ETHERNET_HEADER_LENGTH,
  MIN_ETHERNET_PAYLOAD,
} from '../../link/wire/ethernet.ts';
import { Frame, FrameKind } from '../../link/wire/frame.ts';
import { readU16 } from '../../packet/bytes.ts';
import { Reader } from '../../codec/rohc/encoding/cursor.ts';
import { readFeedbackCid, readFeedbackSize } from '../../codec/rohc/feedback.ts';
import {
  HeaderReader,
  isFeedback,
  isSegment,
  PacketType,
} from '../../codec/rohc/framework/header.ts';
import type { Flow } from './flow-list.ts';
import type { LinkName } from './usage.ts';

/** Of a payload in Ethernet frames: one, or as many as the MTU demands. */
export function wireLength(payloadLength: number, mtu = payloadLength): number {
  const frames = payloadLength > mtu ? Math.ceil(payloadLength / mtu) : 1;
  return frames * ETHERNET_HEADER_LENGTH + Math.max(payloadLength, MIN_ETHERNET_PAYLOAD);
}

/** The packets and feedback in a frame share its cost in proportion to their lengths. */
export class WireBill {
  /** The flow of each packet that the link has been given, and has not yet put wholly into frames. */
  readonly unframed: Flow[] = [];
  /** The flow that last used each CID, which pays for the feedback about it. */
  private readonly byCid: Flow[] = [];
  private amidSegments = false;
  private readonly frame = new Frame();
  private readonly reader: HeaderReader;
  private readonly element = new Reader();

  constructor(
    private readonly link: LinkName,
    private readonly largeCids: boolean,
  ) {
    this.reader = new HeaderReader(largeCids);
  }

  /** `opposite` is the other end's bill. Returns the bytes of feedback in the frame. */
  charge(bytes: Uint8Array, start: number, end: number, opposite: WireBill): number {
    const { frame, reader } = this;
    const payloadAt = start + ETHERNET_HEADER_LENGTH;
    const cost = wireLength(end - payloadAt);
    const bare = readU16(bytes, start + ETHER_TYPE_OFFSET) === DEFAULT_LINK_SETTINGS.etherType;
    // Any other frame is a packet that went as it was, for which the link's caller charges.
    if (frame.parse(bytes, payloadAt, end, bare) !== FrameKind.Rohc) return 0;
    let rohcBytes = 0;
    for (let i = 0; i < frame.count; i++) rohcBytes += frame.ends[i] - frame.starts[i];
    let feedbackBytes = 0;
    for (let i = 0; i < frame.count; i++) {
      reader.reset(bytes, frame.starts[i], frame.ends[i]);
      while (reader.remaining > 0 && isFeedback(reader.peek())) {
        feedbackBytes += this.chargeFeedback(cost / rohcBytes, opposite);
      }
      if (reader.remaining > 0) this.chargePacket(cost / rohcBytes);
    }
    return feedbackBytes;
  }

  private chargeFeedback(costPerByte: number, opposite: WireBill): number {
    const { reader, element } = this;
    const start = reader.at;
    const size = readFeedbackSize(reader);
    element.reset(reader.bytes, reader.at, reader.at + size);
    reader.skip(size);
    const usage = opposite.byCid[readFeedbackCid(element, this.largeCids)].usage[this.link];
    const length = reader.at - start;
    usage.feedbackBytes += length;
    usage.wireBytes += length * costPerByte;
    return length;
  }

  private chargePacket(costPerByte: number): void {
    const { reader, unframed } = this;
    const flow = unframed[0];
    flow.usage[this.link].wireBytes += reader.remaining * costPerByte;
    const moreFollow = isSegment(reader.peek()) && reader.u8() === PacketType.Segment;
    if (!this.amidSegments && reader.begin()) this.byCid[reader.cid] = flow;
    this.amidSegments = moreFollow;
    if (!moreFollow) unframed.shift();
  }
}
