// Extension headers as list items (RFC 3095 §5.8.4). An item is the header with its own type in
// the first octet, but for these two:
//
//   ESP   50   SPI   SN
//   GRE   47   C . K S . version:3   [checksum]   [key]   [SN]
//
// Sequence numbers, AH's authentication data and GRE's checksum vary without changing the item.
// They are overwritten in place, and hold the values of the packet at hand.
import { copyBytes, sameBytes, writeU16 } from '../../../packet/bytes.ts';
import { extensionSize } from '../../../packet/extensions.ts';
import { Ah, Esp, etherTypeOf, GreFlag, isIp, Protocol } from '../../../packet/headers.ts';
import type { Reader } from '../../../packet/cursor.ts';

/** Extension headers, or CSRCs. A list is replaced, never changed. */
export type List = readonly Uint8Array[];

export const EMPTY_LIST: List = [];

/** The headers that have a sequence number, in the order of RFC 3095 §5.8.5.1. */
export const enum Counter {
  None = -1,
  Ah,
  Esp,
  Gre,
  Kinds,
}

const GRE_FLAGS = GreFlag.Checksum | GreFlag.Key | GreFlag.Sn;
const GRE_VERSION = 0x07;

/** Beyond those in `Protocol`: mobility, HIP and Shim6, which have the usual form (RFC 7045). */
const OTHER_IPV6_EXTENSIONS = [135, 139, 140];
const ITEM_TYPES = new Set([
  ...[Protocol.HopByHop, Protocol.Routing, Protocol.Fragment, Protocol.DestinationOptions],
  ...[Protocol.Ah, Protocol.Esp, Protocol.Gre, Protocol.Mine],
  ...OTHER_IPV6_EXTENSIONS,
]);

export function hasGreChecksum(item: Uint8Array): boolean {
  return item[0] === Protocol.Gre && (item[1] & GreFlag.Checksum) !== 0;
}

export function counterOf(item: Uint8Array): Counter {
  if (item[0] === Protocol.Gre) return item[1] & GreFlag.Sn ? Counter.Gre : Counter.None;
  if (item[0] === Protocol.Ah) return Counter.Ah;
  return item[0] === Protocol.Esp ? Counter.Esp : Counter.None;
}

/** Where the sequence number is in an item that has one. */
export function counterAt(item: Uint8Array): number {
  return item[0] === Protocol.Ah ? Ah.Sn : item.length - 4;
}

export function isVarying(item: Uint8Array): boolean {
  return counterOf(item) !== Counter.None || hasGreChecksum(item);
}

/** The size of the header that an item stands for. */
export function wireSize(item: Uint8Array): number {
  return extensionSize(item[0], item[1]);
}

function itemSize(type: number, second: number): number {
  const size = extensionSize(type, second);
  if (type === Protocol.Gre) return size - (second & GreFlag.Checksum ? 4 : 2);
  return type === Protocol.Esp ? size + 1 : size;
}

/** Writes the item for the header at `bytes[at]` to the start of `item`, and returns its size. */
export function toItem(type: number, bytes: Uint8Array, at: number, item: Uint8Array): number {
  const isGre = type === Protocol.Gre;
  const second = bytes[isGre ? at : at + 1];
  const end = at + extensionSize(type, second);
  item[0] = type;
  if (!isGre) {
    copyBytes(bytes, type === Protocol.Esp ? at : at + 1, end, item, 1);
  } else if (second & GreFlag.Checksum) {
    item[1] = second;
    copyBytes(bytes, at + 4, at + 6, item, 2);
    copyBytes(bytes, at + 8, end, item, 4);
  } else {
    item[1] = second;
    copyBytes(bytes, at + 4, end, item, 2);
  }
  return itemSize(type, second);
}

/** Writes the header for an item, before a header of type `next`. */
export function fromItem(item: Uint8Array, next: number, bytes: Uint8Array, at: number): void {
  if (item[0] === Protocol.Esp) return copyBytes(item, 1, 1 + Esp.Size, bytes, at);
  if (item[0] !== Protocol.Gre) {
    copyBytes(item, 0, item.length, bytes, at);
    bytes[at] = next;
    return;
  }
  bytes[at] = item[1] & GRE_FLAGS;
  bytes[at + 1] = item[1] & GRE_VERSION;
  writeU16(bytes, at + 2, etherTypeOf(next));
  if (!hasGreChecksum(item)) return copyBytes(item, 2, item.length, bytes, at + 4);
  copyBytes(item, 2, 4, bytes, at + 4);
  writeU16(bytes, at + 6, 0);
  copyBytes(item, 4, item.length, bytes, at + 8);
}

export function isSameOctets(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && sameBytes(a, 0, b, 0, a.length);
}

/** Whether `item` and the first `size` octets of `other` differ only in what may vary. */
export function isSameItem(item: Uint8Array, other: Uint8Array, size: number): boolean {
  if (item.length !== size) return false;
  const end = counterOf(item) === Counter.None ? size : counterAt(item);
  if (!hasGreChecksum(item)) return sameBytes(item, 0, other, 0, end);
  return sameBytes(item, 0, other, 0, 2) && sameBytes(item, 4, other, 4, end - 4);
}

export function readExtensionItem(input: Reader): Uint8Array {
  // In a generic list a GRE item names the header after it (RFC 3095 §5.8.4.4).
  const type = isIp(input.peek()) ? Protocol.Gre : input.peek();
  const size = itemSize(type, input.peek(1));
  const isValid = ITEM_TYPES.has(type) && (type !== Protocol.Ah || size >= Ah.Icv);
  if (!isValid || size > input.remaining) {
    input.fail();
    return new Uint8Array(8);
  }
  const item = new Uint8Array(size);
  input.copyTo(item, 0, size);
  item[0] = type;
  return item;
}

export function readCsrcItem(input: Reader): Uint8Array {
  const item = new Uint8Array(4);
  input.copyTo(item, 0, item.length);
  return item;
}
