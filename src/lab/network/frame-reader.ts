// Which packets are in the frames that a real daemon sent: all that the lab knows of their format.
// It decompresses them, like a receiver that loses nothing, and so never looks for a payload.
import { LinkType } from '../../capture/frame.ts';
import { contentsOf, type OpenUnits } from '../../capture/link-frames.ts';
import { ipPacketOf, MAX_PACKET_LENGTH } from '../../capture/link-layer.ts';
import { DEFAULT_ETHER_TYPES } from '../../carrier/ethernet/medium.ts';
import { readU16 } from '../../packet/bytes.ts';
import { Decompressor } from '../../codec/rohc/decompressor.ts';
import { DAEMON_OPTIONS, type Options } from '../../codec/rohc/options.ts';
import { ETHER_TYPE_OFFSET } from '../ethernet.ts';
import type { TappedPacket } from './host-worker.ts';

export interface FramedPacket {
  readonly bytes: Uint8Array;
  /** Its length with the header compressed. */
  readonly compressedLength: number;
}

export interface SentFrame extends TappedPacket {
  readonly etherType: number;
  /** Whether it is under one of the link's own EtherTypes. */
  readonly isOurs: boolean;
  /** A packet that was cut up is, as the same object, in each frame that has a part of it. */
  readonly packets: FramedPacket[];
  feedbackBytes: number;
}

interface Lane {
  readonly decompressor: Decompressor;
  /** The frames with the parts of a packet so far, and their length. */
  readonly parts: SentFrame[];
  partsLength: number;
}

/** Of one direction. It must be given every frame since before the daemons negotiated. */
export class FrameReader {
  private options: Options = DAEMON_OPTIONS;
  private readonly lanes = new Map<string, Lane>();
  private readonly restored = new Uint8Array(MAX_PACKET_LENGTH);
  private readonly units: OpenUnits = new Map();
  private feedbackBytes = 0;

  /** The outgoing ones among the frames on a host's interface. */
  read(link: readonly TappedPacket[]): SentFrame[] {
    return link.filter(({ isOutgoing }) => isOutgoing).map((frame) => this.readFrame(frame));
  }

  private readFrame(tapped: TappedPacket): SentFrame {
    const etherType = readU16(tapped.bytes, ETHER_TYPE_OFFSET);
    const captured = asCaptured(tapped.bytes);
    const contents = contentsOf(captured, DEFAULT_ETHER_TYPES, this.units);
    const isOurs = contents !== 'not_rohc';
    const frame: SentFrame = { ...tapped, etherType, isOurs, packets: [], feedbackBytes: 0 };
    const addPlain = (bytes: Uint8Array | undefined): unknown =>
      bytes && frame.packets.push({ bytes, compressedLength: bytes.length });
    if (typeof contents === 'string') addPlain(ordinaryPacketIn(tapped.bytes));
    else if (contents.kind === 'ip') addPlain(contents.packet);
    else if (contents.kind === 'fragment') this.lane(contents.lane).parts.push(frame);
    else if (contents.kind === 'agreement') this.agree(contents.options);
    else if (!contents.broadcast)
      for (const unit of contents.packets) this.restore(this.lane(contents.lane), unit, frame);
    return frame;
  }

  /** An agreement may be repeated, so only a new one starts afresh. */
  private agree(options: Options): void {
    if (JSON.stringify(options) !== JSON.stringify(this.options)) this.lanes.clear();
    this.options = options;
  }

  private lane(name: string): Lane {
    const lane = this.lanes.get(name) ?? {
      decompressor: this.createDecompressor(),
      parts: [],
      partsLength: 0,
    };
    this.lanes.set(name, lane);
    return lane;
  }

  private createDecompressor(): Decompressor {
    return new Decompressor(this.options, {
      receiveFeedback: (bytes, _nowMs, start = 0, end = bytes.length) => {
        this.feedbackBytes += end - start;
      },
    });
  }

  private restore(lane: Lane, unit: Uint8Array, frame: SentFrame): void {
    this.feedbackBytes = 0;
    const length = lane.decompressor.decompress(unit, this.restored, frame.atMs);
    frame.feedbackBytes += this.feedbackBytes;
    if (unit.length === this.feedbackBytes) return;
    lane.parts.push(frame);
    lane.partsLength += unit.length - this.feedbackBytes;
    if (length === 0) return;
    const bytes = Buffer.from(this.restored.subarray(0, length));
    const packet = { bytes, compressedLength: lane.partsLength };
    for (const { packets } of lane.parts.splice(0)) packets.push(packet);
    lane.partsLength = 0;
  }
}

/** The IP packet in a frame that has one under IP's own EtherType. */
export function ordinaryPacketIn(frame: Uint8Array): Uint8Array | undefined {
  const packet = ipPacketOf(asCaptured(frame));
  return typeof packet === 'string' ? undefined : packet;
}

function asCaptured(bytes: Uint8Array): Parameters<typeof ipPacketOf>[0] {
  const time = { seconds: 0, nanoseconds: 0, fine: false };
  return { ...time, linkType: LinkType.Ethernet, bytes, originalLength: bytes.length };
}
