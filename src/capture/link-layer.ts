// Finds what a captured frame carries, under any of the link types that rohcd reads.
import { crc32 } from 'node:zlib';
import { readU16 } from '../packet/bytes.ts';
import { IPV4_PLAIN, Ipv4, Ipv6, MAX_PACKET_SIZE } from '../packet/headers.ts';
import { ipv4Checksum } from '../packet/ip.ts';
import { ByteOrder } from './format.ts';
import type { Frame } from './frame.ts';
import { Cursor, EtherType, type Unreadable } from './layers/cursor.ts';
import { LINK_LAYERS } from './layers/table.ts';

export { EtherType };

/** The longest IP packet that states its length: an IPv6 header and a full payload. */
export const MAX_PACKET_LENGTH = Ipv6.Size + MAX_PACKET_SIZE;

export type SkipReason =
  | Unreadable
  | 'link_type'
  | 'not_rohc'
  | 'control'
  | 'cut_short'
  | 'malformed'
  | 'too_long'
  | 'too_many_directions';

export interface LinkPayload {
  readonly etherType: number;
  /** At the start of the payload. */
  readonly link: Cursor;
}

export function linkPayload(frame: Frame): LinkPayload | SkipReason {
  let next = LINK_LAYERS.get(frame.linkType);
  if (next === undefined) return 'link_type';
  const link = new Cursor(frame);
  // A loop and not recursion, since a frame can nest headers without limit.
  while (typeof next === 'function' && link.at < frame.bytes.length) next = next(link);
  if (typeof next === 'function' || link.at > frame.bytes.length) {
    return link.isCutShort ? 'cut_short' : 'not_ip';
  }
  return typeof next === 'string' ? next : { etherType: next, link };
}

const FCS_LENGTH = 4;
const LITTLE = new ByteOrder(true);

/**
 * For a payload that does not state its length. Few captures declare Ethernet's FCS, but only one
 * frame in 2³² ends in the right CRC by chance.
 */
export function dropUndeclaredFcs(link: Cursor): void {
  const { bytes, ethernetAt } = link;
  const fcsAt = link.end - FCS_LENGTH;
  if (ethernetAt === undefined || link.isCutShort || fcsAt < link.at) return;
  if (crc32(bytes.subarray(ethernetAt, fcsAt)) === LITTLE.u32(bytes, fcsAt)) link.end = fcsAt;
}

/** The same for all frames that go one way between two stations. */
export function directionOf({ stations }: Cursor): string {
  return Buffer.from(stations).toString('latin1');
}

/** An IP packet as far as it was captured, without link padding. */
export interface CapturedIp {
  readonly bytes: Uint8Array;
  /** More than `bytes.length` if it was cut short. */
  readonly length: number;
  readonly link: Cursor;
}

export function capturedIpOf(frame: Frame): CapturedIp | SkipReason {
  const payload = linkPayload(frame);
  if (typeof payload === 'string') return payload;
  const { etherType, link } = payload;
  let length = UNSTATED;
  if (etherType === EtherType.Ipv4) length = ipv4Length(link.rest);
  else if (etherType === EtherType.Ipv6) length = ipv6Length(link.rest);
  else if (etherType !== EtherType.Raw) return 'not_ip';
  if (length === UNSTATED) {
    dropUndeclaredFcs(link);
    length = link.end - link.at;
  }
  const bytes = link.rest.subarray(0, length);
  if (length <= 0) return 'malformed';
  if (length === UNKNOWN) return whyNotWhole(link);
  const isCredible = length === bytes.length || whyNotWhole(link) === 'cut_short' || isSound(bytes);
  return isCredible ? { bytes, length, link } : 'malformed';
}

function whyNotWhole(link: Cursor): SkipReason {
  return link.isCutShort || link.mayBeCut ? 'cut_short' : 'malformed';
}

/** Tools that strip payloads may forget the frame's length. The checksum vouches for the packet's. */
function isSound(packet: Uint8Array): boolean {
  return packet[0] === IPV4_PLAIN && readU16(packet, Ipv4.Checksum) === ipv4Checksum(packet, 0);
}

/** The whole IP packet in a frame, or the reason that there is none. */
export function ipPacketOf(frame: Frame): Uint8Array | SkipReason {
  const packet = capturedIpOf(frame);
  if (typeof packet === 'string') return packet;
  if (packet.length > packet.bytes.length) return whyNotWhole(packet.link);
  return packet.length > MAX_PACKET_LENGTH ? 'too_long' : packet.bytes;
}

/** With segmentation offload, the host leaves the length for the network card to fill in. */
const UNSTATED: number = 0;
/** Longer than any frame, so that a header that makes no sense counts as not whole. */
const UNKNOWN = Infinity;

function ipv4Length(packet: Uint8Array): number {
  if (packet.length < Ipv4.Size || packet[0] >> 4 !== 4) return UNKNOWN;
  const length = readU16(packet, Ipv4.Length);
  return length === UNSTATED || length >= Ipv4.Size ? length : UNKNOWN;
}

const NO_NEXT_HEADER = 59;

function ipv6Length(packet: Uint8Array): number {
  if (packet.length < Ipv6.Size || packet[0] >> 4 !== 6) return UNKNOWN;
  const payloadLength = readU16(packet, Ipv6.Length);
  return payloadLength === 0 && packet[Ipv6.NextHeader] !== NO_NEXT_HEADER
    ? UNSTATED
    : Ipv6.Size + payloadLength;
}
