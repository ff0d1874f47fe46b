// The pcapng format (draft-ietf-opsawg-pcapng): sections, each with its own byte order and
// interfaces, made of blocks.
//
//   each block:  type(4) total length(4) body, padded to four bytes  total length(4)
import {
  BadRecord,
  type ByteOrder,
  byteOrderOf,
  MAX_RECORD_LENGTH,
  type Reading,
  type RecordSink,
} from './format.ts';
import type { Frame } from './frame.ts';

const enum BlockType {
  /** The same in either byte order. */
  SectionHeader = 0x0a0d0d0a,
  InterfaceDescription = 1,
  ObsoletePacket = 2,
  SimplePacket = 3,
  EnhancedPacket = 6,
}

const enum InterfaceOption {
  TimestampResolution = 9,
  FcsLength = 13,
  TimestampOffset = 14,
}

const END_OF_OPTIONS = 0;

/** A packet's option. From the lowest bit: direction(2) reception(3) bytes of FCS(4). */
const PACKET_FLAGS = 2;
const HEADINGS = [0, -1, 1, 0];

const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const MAX_INTERFACES = 65_536;

interface Interface {
  readonly linkType: number;
  readonly snapLength: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
  fcsLength: number;
}

/** The reader for the rest of a file that begins with `magic`, if that is a pcapng file. */
export function pcapngReader(magic: Uint8Array, sink: RecordSink): Reading | undefined {
  return byteOrderOf(magic, 0, BlockType.SectionHeader) && readBlocks(sink);
}

function* readBlocks(sink: RecordSink): Reading {
  let section = yield* readSectionHeader();
  for (;;) {
    sink.boundary();
    const { order } = section;
    const type = order.u32(yield 4, 0);
    if (type === BlockType.SectionHeader) {
      section = yield* readSectionHeader();
    } else {
      const frame = section.read(type, yield* readBody(order, order.u32(yield 4, 0), 8));
      if (frame) sink.frame(frame);
    }
  }
}

/** total length(4) byte-order magic(4) major(2) minor(2) section length(8) options */
function* readSectionHeader(): Reading<Section> {
  const start = yield 8;
  const order = byteOrderOf(start, 4, BYTE_ORDER_MAGIC);
  if (!order) throw new BadRecord('a section header has no byte-order mark');
  const body = yield* readBody(order, order.u32(start, 0), 12);
  requireLength(body, 12);
  const version = order.u16(body, 0);
  if (version !== 1) throw new BadRecord(`a section is of the unknown version ${version}`);
  return new Section(order);
}

/** What is left of a block of `length` bytes after the first `taken`, less its trailer. */
function* readBody(order: ByteOrder, length: number, taken: number): Reading<Uint8Array> {
  if (length < taken + 4 || length % 4 !== 0 || length > MAX_RECORD_LENGTH) {
    throw new BadRecord(`a block claims ${length} bytes`);
  }
  const body = yield length - taken - 4;
  if (order.u32(yield 4, 0) !== length) throw new BadRecord("a block's two lengths differ");
  return body;
}

const TOO_SHORT = 'a block is shorter than its contents';

function requireLength(body: Uint8Array, length: number): void {
  if (body.length < length) throw new BadRecord(TOO_SHORT);
}

class Section {
  private readonly interfaces: Interface[] = [];
  private fine = false;
  /** A simple packet block has no timestamp, and is given that of the frame before it. */
  private seconds = 0;
  private nanoseconds = 0;

  constructor(readonly order: ByteOrder) {}

  /** The frame in a block. Statistics, names, secrets and unknown blocks are passed over. */
  read(type: number, body: Uint8Array): Frame | undefined {
    switch (type) {
      case BlockType.EnhancedPacket:
        return this.readPacket(this.order.u32(body, 0), body);
      case BlockType.ObsoletePacket:
        return this.readPacket(this.order.u16(body, 0), body);
      case BlockType.SimplePacket:
        return this.readSimplePacket(body);
      case BlockType.InterfaceDescription:
        this.addInterface(body);
    }
    return undefined;
  }

  /** link type(2) reserved(2) snap length(4) options */
  private addInterface(body: Uint8Array): void {
    const { order } = this;
    requireLength(body, 8);
    if (this.interfaces.length === MAX_INTERFACES) {
      throw new BadRecord(`a section has more than ${MAX_INTERFACES} interfaces`);
    }
    const added: Interface = {
      linkType: order.u16(body, 0),
      snapLength: order.u32(body, 4) || Infinity,
      ticksPerSecond: 1_000_000n,
      offsetSeconds: 0n,
      fcsLength: 0,
    };
    const fits = this.readOptions(body, 8, (code, at, length) => {
      if (code === InterfaceOption.TimestampResolution && length === 1) {
        added.ticksPerSecond = (body[at] & 0x80 ? 2n : 10n) ** BigInt(body[at] & 0x7f);
      } else if (code === InterfaceOption.TimestampOffset && length === 8) {
        added.offsetSeconds = order.i64(body, at);
      } else if (code === InterfaceOption.FcsLength && length === 1) {
        // The draft says bits and its example gives bytes, so files have both.
        added.fcsLength = body[at] < 8 ? body[at] : body[at] >> 3;
      }
    });
    if (!fits) throw new BadRecord(TOO_SHORT);
    this.fine ||= added.ticksPerSecond > 1_000_000n;
    this.interfaces.push(added);
  }

  /** Each is code(2) length(2) padded value. Returns false if one runs past the end. */
  private readOptions(
    body: Uint8Array,
    start: number,
    take: (code: number, at: number, length: number) => void,
  ): boolean {
    const { order } = this;
    for (let at = start; at < body.length && order.u16(body, at) !== END_OF_OPTIONS;) {
      const length = order.u16(body, at + 2);
      if (at + 4 + length > body.length) return false;
      take(order.u16(body, at), at + 4, length);
      at += 4 + ((length + 3) & ~3);
    }
    return true;
  }

  /** interface(4) ticks high(4) ticks low(4) captured length(4) original length(4) frame options */
  private readPacket(interfaceId: number, body: Uint8Array): Frame {
    const { order } = this;
    requireLength(body, 20);
    const end = 20 + order.u32(body, 12);
    requireLength(body, end);
    const { ticksPerSecond, offsetSeconds } = this.interfaceOf(interfaceId);
    const ticks = (BigInt(order.u32(body, 4)) << 32n) | BigInt(order.u32(body, 8));
    this.seconds = Number(ticks / ticksPerSecond + offsetSeconds);
    this.nanoseconds = Number(((ticks % ticksPerSecond) * 1_000_000_000n) / ticksPerSecond);
    let flags = 0;
    this.readOptions(body, (end + 3) & ~3, (code, at, length) => {
      if (code === PACKET_FLAGS && length === 4) flags = order.u32(body, at);
    });
    return this.frame(interfaceId, body.subarray(20, end), order.u32(body, 16), flags);
  }

  /** original length(4) frame */
  private readSimplePacket(body: Uint8Array): Frame {
    requireLength(body, 4);
    const { snapLength } = this.interfaceOf(0);
    const originalLength = this.order.u32(body, 0);
    const end = 4 + Math.min(originalLength, snapLength);
    return this.frame(0, body.subarray(4, end), originalLength);
  }

  private interfaceOf(id: number): Interface {
    if (id < this.interfaces.length) return this.interfaces[id];
    throw new BadRecord(`a frame names interface ${id}, which the file does not describe`);
  }

  private frame(interfaceId: number, bytes: Uint8Array, originalLength: number, flags = 0): Frame {
    const { seconds, nanoseconds, fine } = this;
    const { linkType, fcsLength: usualFcsLength } = this.interfaces[interfaceId];
    const fcsLength = (flags >> 5) & 0x0f || usualFcsLength;
    const heading = HEADINGS[flags & 3];
    return {
      seconds,
      nanoseconds,
      fine,
      linkType,
      bytes,
      originalLength,
      fcsLength,
      interfaceId,
      heading,
    };
  }
}
