// What the readers of link layers have in common.
import { readU16 } from '../../packet/bytes.ts';
import type { Frame } from '../frame.ts';

export const enum EtherType {
  /** Not a real one: the record is what a tunnel handed over, well-formed or not, and unpadded. */
  Raw = -1,
  Ipv4 = 0x0800,
  Ipv6 = 0x86dd,
  /** Assigned to ROHC by the IEEE, and decoded by Wireshark. */
  Rohc = 0x22f1,
}

/** Why a link layer leads to no payload. */
export type Unreadable = 'not_ip' | 'encrypted' | 'compressed' | 'link_fragment';

/** The header that comes next, the EtherType of the payload, or why there is none. */
export type Next = Layer | number | Unreadable;

/** Moves the cursor past one header. It may read past the end of the frame; its caller checks. */
export type Layer = (cursor: Cursor) => Next;

const NOBODY = new Uint8Array(0);

/** A place in a frame, and what the headers before it have said. */
export class Cursor {
  readonly bytes: Uint8Array;
  at = 0;
  /** Where the contents end on the wire, before any FCS. A snap length ends `bytes` sooner. */
  end: number;
  private readonly frameEnd: number;
  /** Whether something may have shortened the packet without a trace in the lengths. */
  mayBeCut: boolean;
  /** The bytes that tell who sent the frame to whom. */
  stations: Uint8Array = NOBODY;
  /** Positive one way between two stations, negative the other way, and 0 if nothing tells. */
  heading: number;
  /** Where the innermost Ethernet header begins, if there is one. */
  ethernetAt: number | undefined;
  /** Where the first of several 802.3 frames begins, if the frame is an aggregate of them. */
  subframesAt: number | undefined;

  constructor({ bytes, originalLength, fcsLength = 0, heading = 0, mirrored = false }: Frame) {
    this.bytes = bytes;
    this.frameEnd = Math.max(bytes.length, originalLength);
    this.end = this.frameEnd - fcsLength;
    this.mayBeCut = mirrored;
    this.heading = heading;
  }

  /** What was captured from here on. */
  get rest(): Uint8Array {
    return this.bytes.subarray(this.at, Math.max(0, this.end));
  }

  get isCutShort(): boolean {
    return this.end > this.bytes.length;
  }

  /** For a header that declares an FCS, which the file may have done as well. */
  dropFcs(length: number): void {
    this.end = this.frameEnd - length;
  }

  peek(offset = 0): number {
    return this.bytes[this.at + offset];
  }

  peekU16(offset = 0): number {
    return readU16(this.bytes, this.at + offset);
  }

  u8(): number {
    return this.bytes[this.at++];
  }

  u16(): number {
    return readU16(this.bytes, (this.at += 2) - 2);
  }

  skip(length: number, next: Next): Next {
    this.at += length;
    return next;
  }

  /** The next bytes are two addresses of `size` bytes each. */
  takeAddresses(size: number): void {
    this.stations = this.bytes.subarray(this.at, this.at + 2 * size);
    this.heading = compareFields(this.stations, 0, size, size);
    this.at += 2 * size;
  }
}

/** Orders two fields of `size` bytes, as a sort does. */
export function compareFields(
  bytes: Uint8Array,
  first: number,
  second: number,
  size: number,
): number {
  for (let i = 0; i < size; i++) {
    if (bytes[first + i] !== bytes[second + i]) return bytes[first + i] - bytes[second + i];
  }
  return 0;
}

/** For where nothing but its first four bits tells what a packet is. */
export function ipByVersion(cursor: Cursor): Next {
  const version = cursor.peek() >> 4;
  if (version === 4) return EtherType.Ipv4;
  return version === 6 ? EtherType.Ipv6 : 'not_ip';
}
