// The format of netlink messages (netlink(7)): a header, a fixed struct, then attributes. Numbers
// are in the host's byte order, which is what typed arrays give.

/** rtnetlink(7). */
export const enum MessageType {
  Error = 2,
  Done = 3,
  NewLink = 16,
  DeleteLink = 17,
  GetLink = 18,
  NewAddress = 20,
  DeleteAddress = 21,
  NewRoute = 24,
  DeleteRoute = 25,
  GetRoute = 26,
  NewNeighbour = 28,
  DeleteNeighbour = 29,
  GetNeighbour = 30,
  NewSettings = 80,
  GetSettings = 82,
}

export const enum Flags {
  None = 0,
  Request = 0x1,
  Acknowledge = 0x4,
  Dump = 0x300,
  Exclusive = 0x200,
  Create = 0x400,
  Append = 0x800,
}

export const enum Family {
  Any = 0,
  Ipv4 = 2,
  Ipv6 = 10,
}

export interface Message {
  readonly type: MessageType;
  /** The struct and the attributes. */
  readonly body: Uint8Array;
}

const HEADER_SIZE = 16;
const ATTRIBUTE_HEADER_SIZE = 4;
const ATTRIBUTE_TYPE_MASK = 0x3fff;

const aligned = (length: number): number => (length + 3) & ~3;

export const u8 = (...values: number[]): Uint8Array => Uint8Array.from(values);
export const u16 = (value: number): Uint8Array => new Uint8Array(Uint16Array.of(value).buffer);
export const i32 = (value: number): Uint8Array => new Uint8Array(Int32Array.of(value).buffer);
export const text = (value: string): Uint8Array => Buffer.from(`${value}\0`);

/** A copy, because a typed array cannot begin at an unaligned offset. */
function fieldAt(bytes: Uint8Array, at: number, size: number): ArrayBuffer {
  return Uint8Array.from(bytes.subarray(at, at + size)).buffer;
}

export const u16At = (bytes: Uint8Array, at = 0): number =>
  new Uint16Array(fieldAt(bytes, at, 2))[0];
export const i32At = (bytes: Uint8Array, at = 0): number =>
  new Int32Array(fieldAt(bytes, at, 4))[0];
export const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString().split('\0')[0];

export function familyOf(address: Uint8Array): Family {
  return address.length === 4 ? Family.Ipv4 : Family.Ipv6;
}

export function attribute(type: number, ...parts: Uint8Array[]): Uint8Array {
  const value = Buffer.concat(parts);
  const length = ATTRIBUTE_HEADER_SIZE + value.length;
  return Buffer.concat([u16(length), u16(type), value], aligned(length));
}

export function parseAttributes(bytes: Uint8Array, start = 0): Map<number, Uint8Array> {
  const attributes = new Map<number, Uint8Array>();
  for (let at = start; at + ATTRIBUTE_HEADER_SIZE <= bytes.length;) {
    const length = Math.max(u16At(bytes, at), ATTRIBUTE_HEADER_SIZE);
    const type = u16At(bytes, at + 2) & ATTRIBUTE_TYPE_MASK;
    attributes.set(type, bytes.subarray(at + ATTRIBUTE_HEADER_SIZE, at + length));
    at += aligned(length);
  }
  return attributes;
}

/** Without a sequence number: each request is answered in full before the next is made. */
export function formatRequest(type: MessageType, flags: Flags, parts: Uint8Array[]): Uint8Array {
  const body = Buffer.concat(parts);
  const allFlags = flags | Flags.Request | Flags.Acknowledge;
  const length = HEADER_SIZE + body.length;
  return Buffer.concat([i32(length), u16(type), u16(allFlags), i32(0), i32(0), body]);
}

/** The messages do not borrow from `datagram`. */
export function parseMessages(datagram: Uint8Array): Message[] {
  const messages: Message[] = [];
  for (let at = 0; at + HEADER_SIZE <= datagram.length;) {
    const length = Math.max(i32At(datagram, at), HEADER_SIZE);
    const body = datagram.slice(at + HEADER_SIZE, at + length);
    messages.push({ type: u16At(datagram, at + 4), body });
    at += aligned(length);
  }
  return messages;
}
