// Replaces each record that holds other frames by those: a mirror port's copy, or an 802.11 aggregate.
import { readU16 } from '../packet/bytes.ts';
import { Ipv4, Ipv6, MAX_PACKET_SIZE, Protocol } from '../packet/headers.ts';
import { isIpv4 } from '../packet/ip.ts';
import { type Frame, LinkType } from './frame.ts';
import { LLC_ETHER_TYPE } from './layers/ethernet.ts';
import { type CapturedIp, capturedIpOf, linkPayload } from './link-layer.ts';
import { type Copy, copyIn } from './mirror.ts';

/** A copy of a full frame does not fit the mirror's own MTU, and comes in fragments. */
const MAX_UNFINISHED = 16;

const SUBFRAME_HEADER_LENGTH = 14;

/** The payload of an IP packet, or a fragment of it. */
interface Piece {
  readonly protocol: number;
  readonly bytes: Uint8Array;
  /** On the wire. */
  readonly length: number;
  readonly offset: number;
  readonly isLast: boolean;
  /** The same for all fragments of a packet. */
  readonly key?: string;
}

interface Unfinished {
  readonly frame: Frame;
  readonly copy: Copy;
  bytes: Uint8Array;
  length: number;
}

export class Unwrapper {
  private readonly unfinished = new Map<string, Unfinished>();

  unwrap(records: readonly Frame[]): Frame[] {
    const frames: Frame[] = [];
    for (const record of records) {
      const payload = linkPayload(record);
      if (typeof payload !== 'string' && payload.link.subframesAt !== undefined) {
        addSubframes(record, payload.link.subframesAt, payload.link.end, frames);
        continue;
      }
      const packet = capturedIpOf(record);
      const piece = typeof packet === 'string' ? undefined : pieceOf(packet);
      if (!piece || !this.takeCopy(record, piece, frames)) frames.push(record);
    }
    return frames;
  }

  /** The copies whose last fragment never came, as frames that were cut short. */
  finish(): Frame[] {
    return [...this.unfinished.values()].map(frameOf);
  }

  private takeCopy(record: Frame, piece: Piece, frames: Frame[]): boolean {
    const { unfinished } = this;
    const { key = '', offset } = piece;
    const release = (oldKey: string): void => {
      frames.push(frameOf(unfinished.get(oldKey)!));
      unfinished.delete(oldKey);
    };
    if (offset === 0) {
      const copy = copyIn(piece.protocol, piece.bytes);
      if (!copy) return false;
      if (unfinished.has(key)) release(key);
      unfinished.set(key, { frame: record, copy, bytes: piece.bytes, length: piece.length });
    } else {
      const whole = unfinished.get(key);
      if (!whole) return false;
      if (offset === whole.bytes.length && offset < MAX_PACKET_SIZE) {
        whole.bytes = Buffer.concat([whole.bytes, piece.bytes]);
      }
      whole.length = Math.max(whole.length, offset + piece.length);
    }
    if (piece.isLast) release(key);
    else if (unfinished.size > MAX_UNFINISHED) release(unfinished.keys().next().value!);
    return true;
  }
}

function frameOf({ frame, copy, bytes, length }: Unfinished): Frame {
  const { seconds, nanoseconds, fine, interfaceId } = frame;
  return {
    ...{ seconds, nanoseconds, fine, interfaceId, linkType: copy.linkType, mirrored: true },
    bytes: bytes.subarray(copy.at),
    originalLength: length - copy.at,
  };
}

function pieceOf({ bytes, length }: CapturedIp): Piece | undefined {
  const v4 = isIpv4(bytes, 0);
  if (!v4 && bytes[0] >> 4 !== 6) return undefined;
  let protocol = bytes[v4 ? Ipv4.Protocol : Ipv6.NextHeader];
  let at = v4 ? 4 * (bytes[0] & 0x0f) : Ipv6.Size;
  let offset = v4 ? 8 * (readU16(bytes, Ipv4.Flags) & 0x1fff) : 0;
  let isLast = !v4 || !(bytes[Ipv4.Flags] & 0x20);
  if (!v4 && protocol === Protocol.Fragment) {
    // next header(1) unused(1) offset(13 bits) unused(2) more(1) identification(32)
    protocol = bytes[at];
    offset = readU16(bytes, at + 2) & ~7;
    isLast = !(bytes[at + 3] & 1);
    at += 8;
  }
  const [addressesAt, addressesEnd, idAt] = v4 ? [Ipv4.Source, 20, Ipv4.Id] : [Ipv6.Source, 40, 46];
  const key =
    offset === 0 && isLast
      ? undefined
      : `${protocol} ${readU16(bytes, idAt)} ${bytes.subarray(addressesAt, addressesEnd).join()}`;
  return { protocol, bytes: bytes.subarray(at), length: length - at, offset, isLast, key };
}

function addSubframes(record: Frame, start: number, end: number, frames: Frame[]): void {
  const { bytes } = record;
  const count = frames.length;
  for (let at = start; at + SUBFRAME_HEADER_LENGTH <= Math.min(end, bytes.length);) {
    const length = SUBFRAME_HEADER_LENGTH + readU16(bytes, at + SUBFRAME_HEADER_LENGTH - 2);
    const subframe = Buffer.from(bytes.subarray(at, at + length));
    // The length can be more than Ethernet would take for one.
    subframe.writeUInt16BE(LLC_ETHER_TYPE, SUBFRAME_HEADER_LENGTH - 2);
    const originalLength = Math.min(length, end - at);
    frames.push({
      ...record,
      linkType: LinkType.Ethernet,
      bytes: subframe,
      originalLength,
      fcsLength: 0,
    });
    at += (length + 3) & ~3;
  }
  if (frames.length === count) frames.push(record);
}
