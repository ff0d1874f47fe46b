import type { Account, LinkContext } from '../../core/context.ts';
import type { Timer } from '../../core/timers.ts';

/** What the tunnel has given us to send. */
export const enum PayloadKind {
  Packet,
  /** A packet that means something only on the tunnel, so that an ordinary frame will not do. */
  TunnelPacket,
  /** An Ethernet frame that must cross whole. */
  Frame,
}

export const MAX_BACKLOG = 64;
/** As long as Linux tries to resolve a neighbour. */
export const BACKLOG_MS = 3000;
/**
 * On a slow link the newest few stay for as long as negotiation takes with a retry. More would hold
 * up the fresh packets behind them.
 */
const EXTENDED = { packets: 3, timeouts: 3, maxMs: 30_000 };

interface Entry {
  readonly kind: PayloadKind;
  readonly bytes: Uint8Array;
  readonly addedMs: number;
}

/** Packets for a peer that cannot be reached yet. The oldest give way. */
export class Backlog {
  private entries: Entry[] = [];
  private readonly timer: Timer;

  constructor(
    private readonly context: LinkContext,
    private readonly account: Account,
    /** How long an answer from the peer may take. */
    private readonly timeoutMs: () => number,
  ) {
    this.timer = context.timer(() => this.expire());
  }

  get length(): number {
    return this.entries.length;
  }

  add(kind: PayloadKind, source: Uint8Array, start: number, end: number): void {
    if (this.entries.length === MAX_BACKLOG) this.dropOldest(1);
    const addedMs = this.context.nowMs;
    this.entries.push({ kind, bytes: new Uint8Array(source.subarray(start, end)), addedMs });
    this.timer.set(this.expiryMs(0));
  }

  /** Keeps those for which `trySend` returns false. */
  retry(trySend: (kind: PayloadKind, bytes: Uint8Array) => boolean): void {
    if (this.entries.length === 0) return;
    this.expire();
    this.entries = this.entries.filter(({ kind, bytes }) => !trySend(kind, bytes));
    this.timer.set(this.expiryMs(0));
  }

  clear(): void {
    this.dropOldest(this.entries.length);
    this.timer.cancel();
  }

  /** It never falls as the index rises. */
  private expiryMs(index: number): number {
    const { length } = this.entries;
    if (index >= length) return Infinity;
    const extendedMs = Math.min(EXTENDED.maxMs, EXTENDED.timeouts * this.timeoutMs());
    const holdMs = Math.max(BACKLOG_MS, length - index <= EXTENDED.packets ? extendedMs : 0);
    return this.entries[index].addedMs + holdMs;
  }

  private expire(): void {
    let count = 0;
    while (this.expiryMs(count) <= this.context.nowMs) count++;
    this.dropOldest(count);
    this.timer.set(this.expiryMs(0));
  }

  private dropOldest(count: number): void {
    this.entries.splice(0, count);
    if (count > 0) this.account.drop('peer_not_ready', count);
  }
}
