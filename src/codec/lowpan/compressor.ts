import { readU16 } from '../../packet/bytes.ts';
import { ipProtocolAt } from '../../packet/extensions.ts';
import { Ipv6, Protocol } from '../../packet/headers.ts';
import { type Ends, isBroadcast } from './address.ts';
import { compressChain } from './chain.ts';
import { Contexts } from './contexts.ts';
import { copyOf, NO_BYTES, Writer } from './cursor.ts';
import { Datagram, fragmentEnds, type Head, payloadBytes } from './datagram.ts';
import { Dispatch, MAX_DATAGRAM, writeBroadcast, writeMesh } from './dispatch.ts';
import { type DropReason, noDrops } from './drops.ts';
import { compressHc1 } from './hc1.ts';
import type { CompressedHeader, NextHeaderCompressor } from './scheme.ts';

export interface CompressorOptions {
  /** `iphc` by default. */
  readonly format?: 'iphc' | 'hc1' | 'none';
  /** Changes to them apply from the next packet. */
  readonly contexts?: Contexts;
  readonly nextHeaders?: readonly NextHeaderCompressor[];
  /** Random, so that fragments from before a restart are not joined to those after it. */
  readonly firstTag?: number;
}

/** How a packet is to travel. */
export interface Route extends Ends {
  /** The bytes that a frame has for its payload. */
  readonly room: number;
  /** Bit n says that the destination has been told of context n. By default, of all. */
  readonly knownContexts?: number;
  /** Asks for a mesh header. The ends are then the originator and the final destination. */
  readonly hopsLeft?: number;
  /** Asks for a broadcast header. */
  readonly floods?: boolean;
}

const UNCOMPRESSED: CompressedHeader = {
  size: 0,
  write: (writer) => writer.uint(1, Dispatch.Ipv6),
};

/** Turns packets into the payloads of IEEE 802.15.4 frames. */
export class Compressor {
  /** Running totals. */
  readonly stats = {
    packets: 0,
    frames: 0,
    bytesIn: 0,
    /** The payloads of those frames. */
    bytesOut: 0,
    /** The headers that were compressed, and what they became. */
    headerBytesIn: 0,
    headerBytesOut: 0,
    drops: noDrops(),
  };

  private readonly contexts: Contexts;
  private tag: number;
  private broadcasts = 0;

  constructor(private readonly options: CompressorOptions = {}) {
    this.contexts = options.contexts ?? new Contexts();
    this.tag = options.firstTag ?? 0;
  }

  /** Compresses the IPv6 packet `bytes[start..end)`. What cannot be sent is counted. */
  compress(
    bytes: Uint8Array,
    route: Route,
    nowMs: number,
    start = 0,
    end = bytes.length,
  ): Datagram | DropReason {
    if (end - start < Ipv6.Size || bytes[start] >> 4 !== 6) return this.drop('not_ipv6');
    if (end - start > MAX_DATAGRAM) return this.drop('too_large');
    const packet = copyOf(bytes.subarray(start, end));
    if (packet.length > Ipv6.Size + readU16(packet, Ipv6.Length)) return this.drop('malformed');
    const headers = this.headersOf(packet, route, nowMs);
    // RFC 6282 §2: a header that does not fit the first fragment is not compressed.
    for (; headers.length > 0; headers.pop()) {
      if (headers[headers.length - 1].savesNothing) continue;
      const datagram = this.datagramOf(packet, headers, route);
      if (datagram) return datagram;
    }
    return this.datagramOf(packet, [UNCOMPRESSED], route) ?? this.drop('too_large');
  }

  /** Fragments a message of another protocol, which begins with its page switch. */
  carry(message: Uint8Array, route: Route): Datagram | DropReason {
    const fits = message.length <= MAX_DATAGRAM;
    return (fits && this.datagramOf(copyOf(message), [], route)) || this.drop('too_large');
  }

  /** Counts what was lost on its way here. */
  drop(reason: DropReason): DropReason {
    this.stats.drops[reason]++;
    return reason;
  }

  private headersOf(packet: Uint8Array, route: Route, nowMs: number): CompressedHeader[] {
    const { format = 'iphc', nextHeaders = [] } = this.options;
    // Both formats elide the payload length.
    if (format === 'none' || ipProtocolAt(packet, 0, packet.length) !== Protocol.Ipv6) return [];
    if (format === 'hc1') return [compressHc1(packet, route)];

    const { knownContexts = ~0 } = route;
    const contexts = this.contexts
      .all()
      .filter(({ id, compresses }) => compresses && knownContexts & (1 << id));
    // State can be shared only with a node whose own acknowledgements are heard.
    const isNeighbour = route.hopsLeft === undefined && !isBroadcast(route.destination);
    const further = (type: number, ipAt: number, at: number): CompressedHeader | undefined =>
      nextHeaders
        .find(({ protocol }) => isNeighbour && protocol === type)
        ?.compress(packet, ipAt, at, route, nowMs);
    const headers: CompressedHeader[] = [];
    for (const header of compressChain(packet, route, contexts, further)) {
      // None takes less than two bytes.
      if (2 * headers.push(header) > route.room) break;
    }
    return headers;
  }

  private datagramOf(
    packet: Uint8Array,
    headers: readonly CompressedHeader[],
    route: Route,
  ): Datagram | undefined {
    const { stats } = this;
    const { source: originator, destination: finalDestination, hopsLeft, floods } = route;
    const mesh = new Writer(new Uint8Array(hopsLeft === undefined ? 0 : 18));
    if (hopsLeft !== undefined) writeMesh(mesh, { hopsLeft, originator, finalDestination });
    const room = route.room - mesh.length - (floods ? 2 : 0);
    const head = headOf(headers, room);
    const ends = head && fragmentEnds(head, packet.length, room);
    if (!ends) return undefined;

    stats.packets++;
    stats.frames += ends.length;
    stats.bytesIn += packet.length;
    stats.bytesOut += payloadBytes(head, ends) + ends.length * (route.room - room);
    stats.headerBytesIn += head.size;
    stats.headerBytesOut += head.bytes.length;
    const tag = ends.length > 1 ? this.tag++ & 0xffff : 0;
    const prefix = (writer: Writer): void => {
      writer.put(mesh.bytes.subarray(0, mesh.length));
      // Forwarders suppress copies frame by frame, so each fragment needs a number of its own.
      if (floods) writeBroadcast(writer, this.broadcasts++ & 0xff);
    };
    return new Datagram(packet, head, ends, tag, prefix, headers.at(-1)?.sent?.());
  }
}

function headOf(headers: readonly CompressedHeader[], room: number): Head | undefined {
  const writer = new Writer(room > 0 ? new Uint8Array(room) : NO_BYTES);
  headers.forEach((header, i) => header.write(writer, i === headers.length - 1));
  if (writer.overflowed) return undefined;
  const size = headers.reduce((sum, header) => sum + header.size, 0);
  return { bytes: writer.bytes.subarray(0, writer.length), size };
}
