// The IPv6 header in IPHC (RFC 6282 §3).
//
//   0 1 1  TF:2  NH  HLIM:2    CID  SAC  SAM:2  M  DAC  DAM:2    [SCI:4  DCI:4]
//   then, unless elided:  class and flow label, next header, hop limit, source, destination
import { writeU16 } from '../../packet/bytes.ts';
import { Ipv6 } from '../../packet/headers.ts';
import { flowLabelOf, tosOf } from '../../packet/ip.ts';
import { type Ends, identifierOf } from './address.ts';
import type { Context, Contexts } from './contexts.ts';
import { Dispatch } from './dispatch.ts';
import type { DropReason } from './drops.ts';
import {
  type AddressForm,
  IN_LINE,
  needsContext,
  restoreAddress,
  shortestForm,
  UNSPECIFIED,
} from './iphc-address.ts';
import type { CompressedHeader, Restoration } from './scheme.ts';

const NEXT_COMPRESSED = 0x04;
const HAS_CONTEXT_IDS = 0x80;
/** By HLIM. */
const HOP_LIMITS = [-1, 1, 64, 255];

const enum Tf {
  Both,
  NoDscp,
  NoFlowLabel,
  Neither,
}

/** What the enclosing header gives to addresses that are wholly elided (§3.2.2). */
export interface Identifiers {
  readonly source: Uint8Array | undefined;
  readonly destination: Uint8Array | undefined;
}

export function linkIdentifiers({ source, destination }: Ends): Identifiers {
  return { source: identifierOf(source), destination: identifierOf(destination) };
}

/** For a tunnel inside `header`. A group has no identifier, so the one from further out stays. */
export function innerIdentifiers(header: Uint8Array, outer: Identifiers): Identifiers {
  const isMulticast = header[Ipv6.Destination] === 0xff;
  return {
    source: header.subarray(Ipv6.Source + 8, Ipv6.Destination),
    destination: isMulticast ? outer.destination : header.subarray(Ipv6.Destination + 8, Ipv6.Size),
  };
}

export function isIphc(byte: number): boolean {
  return (byte & 0xe0) === Dispatch.Iphc;
}

export function compressIphc(
  header: Uint8Array,
  identifiers: Identifiers,
  contexts: readonly Context[],
): CompressedHeader {
  // Any context but 0 costs a byte, which serves both addresses. A shorter form saves two or more.
  const sizeOf = (forms: AddressForm[]): number => forms[0].inLine.length + forms[1].inLine.length;
  const withAny = addressForms(header, identifiers, contexts);
  const withDefault = withAny.some(({ contextId }) => contextId > 0)
    ? addressForms(header, identifiers, contexts[0].id === 0 ? [contexts[0]] : [])
    : withAny;
  const hasIds = sizeOf(withAny) < sizeOf(withDefault);
  const [source, destination] = hasIds ? withAny : withDefault;

  const trafficClass = tosOf(header, 0);
  const ecnDscp = ((trafficClass << 6) | (trafficClass >> 2)) & 0xff;
  const flowLabel = flowLabelOf(header, 0);
  const tf = flowLabel
    ? ecnDscp & 0x3f
      ? Tf.Both
      : Tf.NoDscp
    : ecnDscp
      ? Tf.NoFlowLabel
      : Tf.Neither;
  const hlim = Math.max(0, HOP_LIMITS.indexOf(header[Ipv6.HopLimit]));
  return {
    size: Ipv6.Size,
    write(writer, isLast): void {
      writer.uint(1, Dispatch.Iphc | (tf << 3) | (isLast ? 0 : NEXT_COMPRESSED) | hlim);
      writer.uint(1, (hasIds ? HAS_CONTEXT_IDS : 0) | (source.mode << 4) | destination.mode);
      if (hasIds) writer.uint(1, (source.contextId << 4) | destination.contextId);
      if (tf === Tf.Both) writer.uint(4, (ecnDscp << 24) | flowLabel);
      if (tf === Tf.NoDscp) writer.uint(3, (ecnDscp << 16) | flowLabel);
      if (tf === Tf.NoFlowLabel) writer.uint(1, ecnDscp);
      if (isLast) writer.uint(1, header[Ipv6.NextHeader]);
      if (hlim === 0) writer.uint(1, header[Ipv6.HopLimit]);
      writer.put(source.inLine);
      writer.put(destination.inLine);
    },
  };
}

function addressForms(
  header: Uint8Array,
  { source, destination }: Identifiers,
  contexts: readonly Context[],
): AddressForm[] {
  return [
    shortestForm(header.subarray(Ipv6.Source, Ipv6.Destination), true, contexts, source),
    shortestForm(header.subarray(Ipv6.Destination, Ipv6.Size), false, contexts, destination),
  ];
}

/** Returns whether an NHC follows, which must then fill in the next header field. */
export function restoreIphc(
  restoration: Restoration,
  identifiers: Identifiers,
  contexts: Contexts,
): boolean | DropReason {
  const { reader, writer } = restoration;
  const [first, second] = [reader.uint(1), reader.uint(1)];
  const [sourceMode, destinationMode] = [(second >> 4) & 7, second & 0xf];
  const isReserved = destinationMode === UNSPECIFIED || destinationMode >= IN_LINE.length;
  if (!isIphc(first) || isReserved) return 'malformed';
  const contextIds = second & HAS_CONTEXT_IDS ? reader.uint(1) : 0;

  const tf = (first >> 3) & 3;
  let ecnDscp = tf === Tf.Both || tf === Tf.NoFlowLabel ? reader.uint(1) : 0;
  const flowField = tf === Tf.Both || tf === Tf.NoDscp ? reader.uint(3) : 0;
  if (tf === Tf.NoDscp) ecnDscp = (flowField >> 16) & 0xc0;
  const hasNhc = (first & NEXT_COMPRESSED) !== 0;
  const nextHeader = hasNhc ? 0 : reader.uint(1);
  const hopLimit = first & 3 ? HOP_LIMITS[first & 3] : reader.uint(1);
  beginIpv6(restoration, (ecnDscp << 2) | (ecnDscp >> 6), flowField, nextHeader, hopLimit);

  const address = new Uint8Array(16);
  for (const [mode, id, identifier] of [
    [sourceMode, contextIds >> 4, identifiers.source],
    [destinationMode, contextIds & 0xf, identifiers.destination],
  ] as const) {
    const inLine = reader.take(IN_LINE[mode].length);
    if (reader.failed) return 'malformed';
    const context = needsContext(mode) ? contexts.get(id) : undefined;
    if (needsContext(mode) && !context) return 'no_context';
    if (!restoreAddress(mode, inLine, context, identifier, address)) return 'malformed';
    writer.put(address);
  }
  return hasNhc;
}

/** Writes an IPv6 header up to its addresses. Its length follows from the whole packet's. */
export function beginIpv6(
  restoration: Restoration,
  trafficClass: number,
  flowLabel: number,
  nextHeader: number,
  hopLimit: number,
): void {
  const { writer, finishes } = restoration;
  const at = (restoration.ipAt = writer.length);
  writer.uint(4, (6 << 28) | ((trafficClass & 0xff) << 20) | (flowLabel & 0xfffff));
  writer.put([0, 0, nextHeader, hopLimit]);
  finishes.push((packet) => writeU16(packet, at + Ipv6.Length, packet.length - at - Ipv6.Size));
}
