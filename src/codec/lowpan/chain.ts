// IPHC and the NHCs after it: each header is compressed only if all before it are (RFC 6282 §4.2).
import { readU16 } from '../../packet/bytes.ts';
import { ipProtocolAt, isWholeUdp } from '../../packet/extensions.ts';
import { Ipv6, Protocol } from '../../packet/headers.ts';
import type { Ends } from './address.ts';
import type { Context, Contexts } from './contexts.ts';
import type { DropReason } from './drops.ts';
import { compressIphc, innerIdentifiers, linkIdentifiers, restoreIphc } from './iphc.ts';
import { compressExtension, extensionTypeOf, IPV6_NHC, restoreExtension } from './nhc-extension.ts';
import { compressUdp, isUdpNhc, restoreUdp } from './nhc-udp.ts';
import type { CompressedHeader, NextHeaderDecompressor, Restoration } from './scheme.ts';

/** In a routing header. */
const SEGMENTS_LEFT = 3;

/**
 * The headers of `packet` that have an exact compressed form, outermost first. None is longer than
 * what it stands for, so each further one is at least as good.
 *
 * @param further compresses a header that RFC 6282 does not
 */
export function* compressChain(
  packet: Uint8Array,
  ends: Ends,
  contexts: readonly Context[],
  further: (type: number, ipAt: number, at: number) => CompressedHeader | undefined,
): Generator<CompressedHeader> {
  let identifiers = linkIdentifiers(ends);
  let type: number = Protocol.Ipv6;
  let ipAt = 0;
  for (let at = 0; ;) {
    if (type === Protocol.Ipv6 && ipProtocolAt(packet, at, packet.length) === type) {
      const header = packet.subarray(at, at + Ipv6.Size);
      const iphc = compressIphc(header, identifiers, contexts);
      yield at === 0 ? iphc : tunnelled(iphc);
      identifiers = innerIdentifiers(header, identifiers);
      type = header[Ipv6.NextHeader];
      ipAt = at;
      at += Ipv6.Size;
      continue;
    }
    const extension = compressExtension(type, packet, at);
    if (!extension) {
      const isUdp = type === Protocol.Udp && isWholeUdp(packet, at, packet.length);
      const last = isUdp ? compressUdp(packet, at) : further(type, ipAt, at);
      if (last) yield last;
      return;
    }
    yield extension;
    // What follows in a later IP fragment is not a header.
    if (type === Protocol.Fragment && readU16(packet, at + 2) >> 3 > 0) return;
    type = packet[at];
    at += extension.size;
  }
}

function tunnelled(iphc: CompressedHeader): CompressedHeader {
  return {
    size: iphc.size,
    write(writer, isLast): void {
      writer.uint(1, IPV6_NHC);
      iphc.write(writer, isLast);
    },
  };
}

export interface ChainSettings {
  readonly contexts: Contexts;
  readonly nextHeaders: readonly NextHeaderDecompressor[];
  readonly computesChecksums: boolean;
}

export function restoreChain(restoration: Restoration, settings: ChainSettings): DropReason | void {
  const { reader, writer } = restoration;
  let identifiers = linkIdentifiers(restoration.ends);
  let type: number = Protocol.Ipv6;
  // Then a checksum covers a destination other than the IPv6 header's.
  let isRouted = false;
  for (;;) {
    const { at } = writer;
    const isIpv6 = type === Protocol.Ipv6;
    const hasNhc = isIpv6
      ? restoreIphc(restoration, identifiers, settings.contexts)
      : restoreExtension(type, restoration);
    if (hasNhc !== true) return hasNhc || undefined;
    if (reader.remaining === 0) return 'malformed';
    if (writer.overflowed) return 'too_large';
    const header = writer.bytes.subarray(at, writer.at);
    const typeAt = isIpv6 ? Ipv6.NextHeader : 0;
    if (isIpv6) identifiers = innerIdentifiers(header, identifiers);
    if (isIpv6 || type === Protocol.Routing) isRouted = !isIpv6 && header[SEGMENTS_LEFT] > 0;

    const id = reader.peek();
    if (isUdpNhc(id)) {
      header[typeAt] = Protocol.Udp;
      return restoreUdp(restoration, settings.computesChecksums && !isRouted);
    }
    // The NH bit of a tunnel's NHC is unused.
    const next = (id & ~1) === IPV6_NHC ? Protocol.Ipv6 : extensionTypeOf(id);
    if (next === undefined) {
      const scheme = settings.nextHeaders.find((candidate) => candidate.claims(id));
      if (!scheme) return 'unsupported';
      header[typeAt] = scheme.protocol;
      return scheme.decompress(restoration);
    }
    header[typeAt] = type = next;
    if (type === Protocol.Ipv6) reader.skip(1);
  }
}
