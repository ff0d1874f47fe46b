// HopIDs (RFC 9139 §8.2): an Interest carries a number, and its Data that number in place of the name.
import { BROADCAST, formatAddress, type LinkAddress, shortAddress } from '../address.ts';
import { equalBytes } from '../cursor.ts';
import type { Elision } from './data.ts';
import { formatName } from './name.ts';
import type { NdnPacket } from './packet.ts';
import { answeredBy, MAX_PENDING, PendingInterests, type Request } from './pending.ts';
import { readTlvs } from './tlv.ts';

const MAX_HOP_ID = 127;
/** A HopID is kept this long after its Interest has expired, or late Data would get a wrong name. */
const GUARD_MS = 10_000;
const EVERYONE = formatAddress(shortAddress(BROADCAST));

interface Hop extends Request {
  readonly neighbour: string;
  readonly id: number;
}

export interface HopInfo {
  /** `out` if this node sent the Interest. */
  direction: 'in' | 'out';
  neighbour: string;
  hopId: number;
  name: string;
  expiresMs: number;
}

export class HopIds {
  private readonly given = new PendingInterests<Hop>();
  private readonly received = new PendingInterests<Hop>();

  constructor(private last: number) {}

  /** The HopID for an Interest to send, or 0 if none is free. */
  give(request: Request, destination: LinkAddress, nowMs: number): number {
    const neighbour = formatAddress(destination);
    const expiresMs = request.expiresMs + GUARD_MS;
    const all = this.given.all(nowMs);
    // Whoever hears a broadcast must be able to tell its HopID from those given to it alone.
    const rivals = all.filter(
      (hop) => [hop.neighbour, neighbour].includes(EVERYONE) || hop.neighbour === neighbour,
    );
    const same = rivals.find((hop) => hop.neighbour === neighbour && asksAlike(hop, request));
    if (same) {
      same.expiresMs = Math.max(same.expiresMs, expiresMs);
      return same.id;
    }
    const used = new Set(rivals.map(({ id }) => id));
    if (used.size === MAX_HOP_ID || all.length === MAX_PENDING) return 0;
    do this.last = (this.last % MAX_HOP_ID) + 1;
    while (used.has(this.last));
    this.given.add({ ...request, expiresMs, neighbour, id: this.last }, nowMs);
    return this.last;
  }

  /** What was asked under the HopID of a Data that has arrived. */
  lookUp(id: number, source: LinkAddress, nowMs: number): Elision | undefined {
    const neighbours = [formatAddress(source), EVERYONE];
    const found = this.given
      .all(nowMs)
      .find((hop) => hop.id === id && neighbours.includes(hop.neighbour));
    return found && elisionOf(found);
  }

  /** Notes the HopID of an Interest that has arrived. */
  receive(id: number, request: Request, source: LinkAddress, nowMs: number): void {
    const neighbour = formatAddress(source);
    this.received.take((hop) => hop.id === id && hop.neighbour === neighbour, nowMs);
    this.received.add({ ...request, neighbour, id }, nowMs);
  }

  /** Ends and returns the neighbour's Interests that `data` answers. */
  answer(data: NdnPacket, destination: LinkAddress, nowMs: number): (Elision & { id: number })[] {
    const isAnswered = answeredBy(data);
    const neighbour = formatAddress(destination);
    return this.received
      .take((hop) => hop.neighbour === neighbour && isAnswered(hop), nowMs)
      .map((hop) => ({ ...elisionOf(hop), id: hop.id }));
  }

  list(nowMs: number): HopInfo[] {
    return (['out', 'in'] as const).flatMap((direction) =>
      (direction === 'out' ? this.given : this.received).all(nowMs).map((hop) => {
        const { neighbour, id, expiresMs } = hop;
        return {
          direction,
          neighbour,
          hopId: id,
          name: formatName(elisionOf(hop).prefix),
          expiresMs,
        };
      }),
    );
  }
}

function asksAlike(a: Request, b: Request): boolean {
  return a.isWhole === b.isWhole && equalBytes(a.prefix, b.prefix);
}

function elisionOf({ prefix, isWhole }: Request): Elision {
  return { prefix: readTlvs(prefix) ?? [], isWhole };
}
