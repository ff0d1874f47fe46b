// The pcap format (draft-ietf-opsawg-pcap).
//
//   file header:  magic(4) major(2) minor(2) unused(8) snap length(4) link type(4)
//   each record:  seconds(4) fraction(4) captured length(4) original length(4) frame
import {
  BadRecord,
  byteOrderOf,
  MAX_RECORD_LENGTH,
  type Reading,
  type RecordSink,
} from './format.ts';
import type { LinkType, Timestamp } from './frame.ts';

const enum Magic {
  Microseconds = 0xa1b2c3d4,
  Nanoseconds = 0xa1b23c4d,
  /** Of a patched libpcap, which routers still use: each record header has eight more bytes. */
  Modified = 0xa1b2cd34,
}

/** In the link type's field, whose highest four bits then count the FCS in 16-bit words. */
const HAS_FCS_LENGTH = 1 << 26;

const FILE_HEADER_LENGTH = 24;
const RECORD_HEADER_LENGTH = 16;

/** tcpdump's default. Some writers state less than they capture, so it is always allowed. */
const SNAP_LENGTH = 262_144;

/** The reader for the rest of a file that begins with `magic`, if that is a pcap file. */
export function pcapReader(magic: Uint8Array, sink: RecordSink): Reading | undefined {
  const order = byteOrderOf(magic, 0, Magic.Microseconds, Magic.Nanoseconds, Magic.Modified);
  if (!order) return undefined;
  const fine = order.u32(magic, 0) === Magic.Nanoseconds;
  const headerLength = RECORD_HEADER_LENGTH + (order.u32(magic, 0) === Magic.Modified ? 8 : 0);

  return (function* (): Reading {
    const header = yield FILE_HEADER_LENGTH - magic.length;
    const limit = Math.min(Math.max(order.u32(header, 12), SNAP_LENGTH), MAX_RECORD_LENGTH);
    const link = order.u32(header, 16);
    const linkType = link & 0xffff;
    const fcsLength = link & HAS_FCS_LENGTH ? 2 * (link >>> 28) : undefined;
    for (;;) {
      sink.boundary();
      const record = yield headerLength;
      const length = order.u32(record, 8);
      if (length > limit) throw new BadRecord(`a frame claims ${length} bytes (limit ${limit})`);
      const fraction = order.u32(record, 4) * (fine ? 1 : 1000);
      sink.frame({
        seconds: order.u32(record, 0) + Math.floor(fraction / 1e9),
        nanoseconds: fraction % 1e9,
        fine,
        linkType,
        bytes: yield length,
        originalLength: order.u32(record, 12),
        fcsLength,
      });
    }
  })();
}

/** Builds a pcap file in memory, to be taken away piece by piece. */
export class PcapWriter {
  private buffer = Buffer.alloc(0);
  /** Of what has been added and not yet taken. */
  length = 0;
  /** Whether the file counts nanoseconds. The first frame decides, and so writes the header. */
  private fine: boolean | undefined;

  constructor(private readonly linkType: LinkType) {}

  add(time: Timestamp, frame: Uint8Array): void {
    if (this.fine === undefined) this.addFileHeader(time.fine);
    const at = this.reserve(RECORD_HEADER_LENGTH + frame.length);
    // pcapng can state times before 1970 and after 2106.
    this.buffer.writeUInt32LE(Math.min(Math.max(time.seconds, 0), 0xffffffff), at);
    this.buffer.writeUInt32LE(Math.floor(time.nanoseconds / (this.fine ? 1 : 1000)), at + 4);
    this.buffer.writeUInt32LE(frame.length, at + 8);
    this.buffer.writeUInt32LE(frame.length, at + 12);
    this.buffer.set(frame, at + RECORD_HEADER_LENGTH);
  }

  /** The bytes added since the last call. They are the caller's to keep. */
  take(): Uint8Array {
    const taken = Buffer.from(this.buffer.subarray(0, this.length));
    this.length = 0;
    return taken;
  }

  /** The last piece: with it, even a file without frames is whole. */
  finish(): Uint8Array {
    if (this.fine === undefined) this.addFileHeader(false);
    return this.take();
  }

  private addFileHeader(fine: boolean): void {
    this.fine = fine;
    this.reserve(FILE_HEADER_LENGTH);
    this.buffer.writeUInt32LE(fine ? Magic.Nanoseconds : Magic.Microseconds, 0);
    this.buffer.writeUInt16LE(2, 4);
    this.buffer.writeUInt16LE(4, 6);
    this.buffer.writeUInt32LE(SNAP_LENGTH, 16);
    this.buffer.writeUInt32LE(this.linkType, 20);
  }

  private reserve(length: number): number {
    const at = this.length;
    this.length += length;
    if (this.length > this.buffer.length) {
      this.buffer = Buffer.concat([this.buffer], 2 * this.length);
    }
    return at;
  }
}
