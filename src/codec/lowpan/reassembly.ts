// Joins fragments (RFC 4944 §5.3), in at most MAX_DATAGRAMS buffers of MAX_DATAGRAM bytes.
import { type Ends, formatAddress } from './address.ts';
import { equalBytes } from './cursor.ts';
import type { FragmentHeader } from './dispatch.ts';
import type { DropReason } from './drops.ts';

/** The most that the RFC allows. */
export const REASSEMBLY_TIMEOUT_MS = 60_000;
export const MAX_DATAGRAMS = 64;
/** So that a node on a bad link, which leaves many incomplete, displaces only its own. */
export const MAX_DATAGRAMS_OF_SOURCE = 8;

interface Incomplete<First> {
  readonly source: string;
  readonly startedMs: number;
  readonly bytes: Uint8Array;
  /** Where each fragment ends, by its offset. */
  readonly fragments: Map<number, number>;
  missing: number;
  first?: First;
}

/** `First` is what the owner learns from a first fragment, and needs when the datagram is whole. */
export class Reassembly<First> {
  /** Oldest first. */
  private readonly datagrams = new Map<string, Incomplete<First>>();

  constructor(private readonly drop: (reason: DropReason) => void) {}

  get size(): number {
    return this.datagrams.size;
  }

  get deadlineMs(): number {
    const [oldest] = this.datagrams.values();
    return oldest ? oldest.startedMs + REASSEMBLY_TIMEOUT_MS : Infinity;
  }

  expire(nowMs: number): void {
    for (const [key, { startedMs }] of this.datagrams) {
      if (nowMs < startedMs + REASSEMBLY_TIMEOUT_MS) return;
      this.discard(key, 'reassembly_timeout');
    }
  }

  /** Takes a fragment's share of the uncompressed datagram. Returns the datagram once it is whole. */
  add(
    ends: Ends,
    { size, tag, offset }: FragmentHeader,
    share: Uint8Array,
    nowMs: number,
    first?: First,
  ): { bytes: Uint8Array; first?: First } | void {
    const end = offset + share.length;
    if (share.length === 0 || end > size) return this.drop('malformed');
    // A short address means something only within its PAN.
    const pan = ends.source.length === 8 ? '' : (ends.sourcePan ?? ends.pan);
    const source = `${pan} ${formatAddress(ends.source)}`;
    const key = `${source} ${formatAddress(ends.destination)} ${size} ${tag}`;

    const held = this.datagrams.get(key);
    if (
      held?.fragments.get(offset) === end &&
      equalBytes(share, held.bytes.subarray(offset, end))
    ) {
      return this.drop('duplicate_fragment');
    }
    if (held && [...held.fragments].some(([from, to]) => from < end && offset < to)) {
      this.discard(key, 'fragment_overlap');
    }
    const datagram = this.datagrams.get(key) ?? this.begin(key, source, size, nowMs);
    datagram.bytes.set(share, offset);
    datagram.fragments.set(offset, end);
    datagram.first ??= first;
    if ((datagram.missing -= share.length) > 0) return;
    this.datagrams.delete(key);
    return datagram;
  }

  private begin(key: string, source: string, size: number, nowMs: number): Incomplete<First> {
    const all = [...this.datagrams];
    const own = all.filter(([, datagram]) => datagram.source === source);
    if (own.length === MAX_DATAGRAMS_OF_SOURCE) this.discard(own[0][0], 'reassembly_full');
    else if (all.length === MAX_DATAGRAMS) this.discard(all[0][0], 'reassembly_full');
    const [bytes, fragments] = [new Uint8Array(size), new Map<number, number>()];
    const datagram = { source, startedMs: nowMs, bytes, fragments, missing: size };
    this.datagrams.set(key, datagram);
    return datagram;
  }

  private discard(key: string, reason: DropReason): void {
    this.datagrams.delete(key);
    this.drop(reason);
  }
}
