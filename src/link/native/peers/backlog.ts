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

interface Entry {
  readonly kind: PayloadKind;
  readonly bytes: Uint8Array;
  readonly untilMs: number;
}

/** Packets for a peer that cannot be reached yet. The oldest give way. */
export class Backlog {
  private entries: Entry[] = [];
  private readonly timer: Timer;

  constructor(
    private readonly context: LinkContext,
    private readonly account: Account,
  ) {
    this.timer = context.timer(() => this.expire());
  }

  get length(): number {
    return this.entries.length;
  }

  add(kind: PayloadKind, source: Uint8Array, start: number, end: number): void {
    if (this.entries.length === MAX_BACKLOG) this.dropOldest(1);
    const untilMs = this.context.nowMs + BACKLOG_MS;
    this.entries.push({ kind, bytes: new Uint8Array(source.subarray(start, end)), untilMs });
    this.timer.advance(untilMs);
  }

  /** Keeps those for which `trySend` returns false. */
  retry(trySend: (kind: PayloadKind, bytes: Uint8Array) => boolean): void {
    if (this.entries.length === 0) return;
    this.entries = this.entries.filter(({ kind, bytes }) => !trySend(kind, bytes));
    this.timer.set(this.entries.at(0)?.untilMs ?? Infinity);
  }

  clear(): void {
    this.dropOldest(this.entries.length);
    this.timer.cancel();
  }

  private expire(): void {
    this.dropOldest(this.entries.filter(({ untilMs }) => untilMs <= this.context.nowMs).length);
    this.timer.set(this.entries.at(0)?.untilMs ?? Infinity);
  }

  private dropOldest(count: number): void {
    this.entries.splice(0, count);
    if (count > 0) this.account.drop('peer_not_ready', count);
  }
}
