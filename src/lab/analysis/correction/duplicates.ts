// Finds the packets that were captured more than once: on their way in and out of a router or a
// bridge, by a mirror port, or in files that were merged.
import { crc32 } from 'node:zlib';
import type { Frame } from '../../../capture/frame.ts';
import type { CapturedIp } from '../../../capture/link-layer.ts';
import { Ipv4, Ipv6, Protocol, Tcp, Udp } from '../../../packet/headers.ts';
import { ttlOf } from '../../../packet/ip.ts';
import { RecentMap } from '../recent-map.ts';
import type { Outline } from './outline.ts';

const REMEMBERED_PACKETS = 8192;

/** Between two interfaces, a packet may wait in the queue of a slow link. */
const ELSEWHERE_WITHIN_MS = 5000;
/** At one place, a later copy was really sent again. So was one that keeps coming. */
const SAME_PLACE_WITHIN_MS = 10;
const MOST_COPIES_AT_ONE_PLACE = 4;

interface Sighting {
  /** When it was last seen, and last counted. */
  seenMs: number;
  countedMs: number;
  copies: number;
  // The rest are hashes.
  readonly place: number;
  readonly source: number;
  readonly destination: number;
}

const CHECKSUMS_AT: Partial<Record<number, number>> = {
  [Protocol.Tcp]: Tcp.Checksum,
  [Protocol.Udp]: Udp.Checksum,
};

const PORT_SIZE = 2;
/** How much is compared after the checksum of a packet that was cut short. */
const CUT_PAYLOAD = 16;

export class Duplicates {
  isOfSeveralPlaces = false;
  private readonly byContents = new RecentMap<number, Sighting>(REMEMBERED_PACKETS);
  /** By the TTL and what address translation leaves alone. */
  private readonly byTtl = new RecentMap<number, Sighting>(REMEMBERED_PACKETS);

  isCopy(frame: Frame, captured: CapturedIp, outline: Outline): boolean {
    const nowMs = 1000 * frame.seconds + frame.nanoseconds / 1e6;
    const { place, source, destination, rest } = hashesOf(frame, captured, outline);
    const key = rest ^ source ^ Math.imul(destination, 31);
    const isRecent = (sighting?: Sighting): sighting is Sighting =>
      sighting !== undefined && Math.abs(nowMs - sighting.seenMs) < ELSEWHERE_WITHIN_MS;

    const same = this.byContents.get(key);
    if (isRecent(same)) {
      if (same.place !== place) return (this.isOfSeveralPlaces = true);
      same.seenMs = nowMs;
      const isQuick = Math.abs(nowMs - same.countedMs) < SAME_PLACE_WITHIN_MS;
      if (++same.copies <= MOST_COPIES_AT_ONE_PLACE && isQuick) return true;
      same.countedMs = nowMs;
      return false;
    }
    const ttl = ttlOf(captured.bytes, 0);
    const before = this.byTtl.get(rest ^ (ttl + 1));
    if (isRecent(before) && (before.source === source || before.destination === destination)) {
      return (this.isOfSeveralPlaces = true);
    }
    const sighting = { seenMs: nowMs, countedMs: nowMs, copies: 1, place, source, destination };
    this.byContents.set(key, sighting);
    this.byTtl.set(rest ^ ttl, sighting);
    return false;
  }
}

/** A router changes the TTL, and may change the class and the checksums. Those are left out. */
function hashesOf(
  frame: Frame,
  { bytes, length, link }: CapturedIp,
  { v4, protocol, transportAt }: Outline,
): Record<'place' | 'source' | 'destination' | 'rest', number> {
  const [sourceAt, size] = v4 ? [Ipv4.Source, 4] : [Ipv6.Source, 16];
  let source = mix(0, bytes, sourceAt, size);
  let destination = mix(0, bytes, sourceAt + size, size);
  let rest = mix((length << 8) | protocol, bytes, Ipv4.Id, v4 ? 4 : 0);
  let payloadAt = transportAt;
  const checksumAt = CHECKSUMS_AT[protocol];
  if (checksumAt !== undefined) {
    source = mix(source, bytes, transportAt, PORT_SIZE);
    destination = mix(destination, bytes, transportAt + PORT_SIZE, PORT_SIZE);
    rest = mix(rest, bytes, transportAt + 2 * PORT_SIZE, checksumAt - 2 * PORT_SIZE);
    payloadAt += checksumAt + 2;
  }
  // Longer link headers leave less under one snap length.
  const end = bytes.length < length ? Math.min(bytes.length, payloadAt + CUT_PAYLOAD) : length;
  rest = crc32(bytes.subarray(payloadAt, end), rest >>> 0) | 0;
  const origin = (((frame.interfaceId ?? 0) << 8) | ttlOf(bytes, 0)) * 3 + (frame.heading ?? 0);
  const place = mix(origin + (link.at << 24), link.stations, 0, link.stations.length);
  return { place, source, destination, rest };
}

/** FNV-1a, which for a few bytes is quicker than a call into zlib. */
function mix(hash: number, bytes: Uint8Array, at: number, length: number): number {
  hash = Math.imul(hash ^ 0x811c9dc5, 0x01000193);
  for (let i = at; i < at + length; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  return hash;
}
