// Datagrams that wait for ARP count as held by the kernel, so one dead neighbour would hold up all
// the other peers. This port leaves those out of the count, and sends that neighbour no more.
import { constants } from 'node:os';
import type { Batch } from '../../io/batch.ts';
import { ENDPOINT_SIZE } from '../../io/udp-socket.ts';
import { sameBytes } from '../../packet/bytes.ts';
import { SocketPort } from '../socket-port.ts';

/** How long a wait lasts before the neighbours are looked at, and how often they are from then on. */
const CHECK_MS = { first: 20, further: 50 };

export class UdpPort extends SocketPort {
  /** The endpoints whose next hop is being resolved. A lone peer needs none: it holds up nobody. */
  findUnresolved: (() => Uint8Array[]) | undefined;
  private unresolved: Uint8Array[] = [];
  private stuckBytes = 0;
  private waiter: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;

  override send(batch: Batch, first = 0): number {
    const isLost = first < batch.count && this.isUnresolved(batch, first);
    return isLost ? -constants.errno.EHOSTUNREACH : super.send(batch, first);
  }

  override queuedBytes(): number {
    const all = super.queuedBytes();
    this.stuckBytes = Math.min(this.stuckBytes, all);
    return all - this.stuckBytes;
  }

  override whenWritable(callback: () => void, below?: number): void {
    if (below === undefined || !this.findUnresolved) return super.whenWritable(callback, below);
    const waiter = (this.waiter = (): void => {
      if (this.waiter !== waiter) return;
      this.waiter = undefined;
      callback();
    });
    super.whenWritable(waiter, below + this.stuckBytes);
    this.checkIn(CHECK_MS.first);
  }

  override close(): void {
    clearTimeout(this.timer);
    super.close();
  }

  protected override endOfRun(batch: Batch, first: number): number {
    const end = super.endOfRun(batch, first);
    if (this.unresolved.length === 0) return end;
    for (let slot = first; slot < end; slot++) if (this.isUnresolved(batch, slot)) return slot;
    return end;
  }

  private isUnresolved(batch: Batch, slot: number): boolean {
    for (const endpoint of this.unresolved) {
      if (sameBytes(endpoint, 0, batch.bytes, batch.start(slot), ENDPOINT_SIZE)) return true;
    }
    return false;
  }

  private checkIn(delayMs: number): void {
    if (this.unresolved.length === 0) clearTimeout(this.timer);
    else if (this.timer) return;
    this.timer = setTimeout(() => this.check(), delayMs);
  }

  private check(): void {
    const before = this.unresolved;
    this.timer = undefined;
    if (!this.waiter && before.length === 0) return;
    try {
      this.unresolved = this.findUnresolved?.() ?? [];
    } catch {
      // The kernel's table could not be read this time.
      this.unresolved = [];
    }
    if (this.unresolved.length === 0) {
      // What is still counted as stuck was other peers'. From here a wait is for the link alone.
      this.stuckBytes = 0;
      return;
    }
    this.checkIn(CHECK_MS.further);
    if (this.unresolved.every((endpoint) => before.includes(endpoint))) return;
    this.stuckBytes = super.queuedBytes();
    this.waiter?.();
  }
}
