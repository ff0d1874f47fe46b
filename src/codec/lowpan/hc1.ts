// HC1 and HC_UDP (RFC 4944 §10). The fields after the encodings are packed without alignment.
//
//   0x42    source:2  destination:2  no class or label  next header:2  HC_UDP follows
//   HC_UDP  short source port  short destination port  no length  reserved:5
//   then, unless elided:  hop limit, prefix and identifier of each address, class:8, flow label:20,
//   next header; ports:16|4, length, checksum; zeros up to a whole byte
import { readU16 } from '../../packet/bytes.ts';
import { Ipv6, Protocol, Udp } from '../../packet/headers.ts';
import { flowLabelOf, tosOf } from '../../packet/ip.ts';
import { type Ends, identifierOf } from './address.ts';
import { equalBytes, type Reader } from './cursor.ts';
import { Dispatch } from './dispatch.ts';
import type { DropReason } from './drops.ts';
import { beginIpv6 } from './iphc.ts';
import type { CompressedHeader, Restoration } from './scheme.ts';
import { fillUdpLength, isShortPort, SHORT_PORTS, transportChecksum } from './transport.ts';

const ICMPV6 = 58;
/** By their two bits. */
const NEXT_HEADERS = [-1, Protocol.Udp, ICMPV6, Protocol.Tcp];
const NO_CLASS_OR_LABEL = 0x08;
const HAS_HC_UDP = 0x01;
const NO_LENGTH = 0x20;

const LINK_LOCAL = Uint8Array.of(0xfe, 0x80, 0, 0, 0, 0, 0, 0);

/** What the four halves of the two addresses are when they are elided; bit 7 marks the first. */
function elidedHalves(ends: Ends, withPan: boolean): (Uint8Array | undefined)[] {
  const { source, destination, pan, sourcePan = pan } = ends;
  return [
    LINK_LOCAL,
    identifierOf(source, withPan ? sourcePan : 0),
    LINK_LOCAL,
    identifierOf(destination, withPan ? pan : 0),
  ];
}

/**
 * §6 puts the PAN into the identifier of a short address, but lets a node that does not know it put
 * zeros, and the frame does not say which was done. A checksum that fails with the PAN does.
 */
function failsChecksum(packet: Uint8Array): boolean {
  const protocol = packet[Ipv6.NextHeader];
  return NEXT_HEADERS.includes(protocol) && transportChecksum(packet, 0, Ipv6.Size, protocol) !== 0;
}

/** `packet` has the payload length that a decompressor would compute. */
export function compressHc1(packet: Uint8Array, ends: Ends): CompressedHeader {
  const fields: [bits: number, value: number][] = [[8, packet[Ipv6.HopLimit]]];
  let hc1 = 0;
  const withoutPan = failsChecksum(packet) ? elidedHalves(ends, false) : undefined;
  elidedHalves(ends, true).forEach((elided, i) => {
    const half = packet.subarray(Ipv6.Source + 8 * i, Ipv6.Source + 8 * (i + 1));
    const other = withoutPan?.[i] ?? half;
    if (elided && equalBytes(half, elided) && equalBytes(half, other)) hc1 |= 0x80 >> i;
    else for (const byte of half) fields.push([8, byte]);
  });
  const [trafficClass, flowLabel] = [tosOf(packet, 0), flowLabelOf(packet, 0)];
  if (trafficClass || flowLabel) fields.push([8, trafficClass], [20, flowLabel]);
  else hc1 |= NO_CLASS_OR_LABEL;
  const protocol = packet[Ipv6.NextHeader];
  if (NEXT_HEADERS.includes(protocol)) hc1 |= NEXT_HEADERS.indexOf(protocol) << 1;
  else fields.push([8, protocol]);

  let hcUdp = 0;
  if (protocol === Protocol.Udp && packet.length >= Ipv6.Size + Udp.Size) {
    const [source, destination, length, checksum] = [0, 2, 4, 6].map((at) =>
      readU16(packet, Ipv6.Size + at),
    );
    hcUdp = (isShortPort(source) ? 0x80 : 0) | (isShortPort(destination) ? 0x40 : 0);
    if (length === packet.length - Ipv6.Size) hcUdp |= NO_LENGTH;
    // Where it elides nothing, it would only add a byte.
    if (hcUdp) {
      fields.push([hcUdp & 0x80 ? 4 : 16, source], [hcUdp & 0x40 ? 4 : 16, destination]);
      fields.push([hcUdp & NO_LENGTH ? 0 : 16, length], [16, checksum]);
    }
  }
  return {
    size: Ipv6.Size + (hcUdp ? Udp.Size : 0),
    write(writer): void {
      writer.put(hcUdp ? [Dispatch.Hc1, hc1 | HAS_HC_UDP, hcUdp] : [Dispatch.Hc1, hc1]);
      writer.put(packed(fields));
    },
  };
}

/** Every field is a multiple of four bits. */
function packed(fields: [bits: number, value: number][]): number[] {
  const bytes: number[] = [];
  let isHigh = true;
  for (const [bits, value] of fields) {
    for (let shift = bits - 4; shift >= 0; shift -= 4, isHigh = !isHigh) {
      const nibble = (value >> shift) & 0xf;
      if (isHigh) bytes.push(nibble << 4);
      else bytes[bytes.length - 1] |= nibble;
    }
  }
  return bytes;
}

/** Returns a function that reads the next field. */
function unpacking(reader: Reader): (bits: number) => number {
  let byte = 0;
  let isHigh = true;
  return (bits) => {
    let value = 0;
    for (; bits > 0; bits -= 4, isHigh = !isHigh) {
      if (isHigh) byte = reader.uint(1);
      value = (value << 4) | (isHigh ? byte >> 4 : byte & 0xf);
    }
    return value;
  };
}

export function restoreHc1(restoration: Restoration): DropReason | void {
  const { reader, writer, ends, finishes } = restoration;
  const hc1 = reader.uint(2) & 0xff;
  let protocol = NEXT_HEADERS[(hc1 >> 1) & 3];
  if (hc1 & HAS_HC_UDP && protocol !== Protocol.Udp) return 'unsupported';
  const hcUdp = hc1 & HAS_HC_UDP ? reader.uint(1) : 0;
  const hopLimit = reader.uint(1);
  const isElided = (half: number): boolean => (hc1 & (0x80 >> half)) !== 0;
  const halves = elidedHalves(ends, true).map((half, i) => (isElided(i) ? half : reader.take(8)));
  const field = unpacking(reader);
  const [trafficClass, flowLabel] = hc1 & NO_CLASS_OR_LABEL ? [0, 0] : [field(8), field(20)];
  if (protocol < 0) protocol = field(8);
  beginIpv6(restoration, trafficClass, flowLabel, protocol, hopLimit);
  for (const half of halves) {
    if (!half) return 'malformed';
    writer.put(half);
  }
  if (hc1 & HAS_HC_UDP) {
    for (const bit of [0x80, 0x40])
      writer.uint(2, hcUdp & bit ? SHORT_PORTS + field(4) : field(16));
    writer.uint(2, hcUdp & NO_LENGTH ? 0 : field(16));
    writer.uint(2, field(16));
    if (hcUdp & NO_LENGTH) finishes.push(fillUdpLength(Ipv6.Size));
  }
  const withoutPan = elidedHalves(ends, false);
  finishes.push((packet) => {
    if (!failsChecksum(packet)) return;
    withoutPan.forEach((half, i) => half && isElided(i) && packet.set(half, Ipv6.Source + 8 * i));
  });
}
