// The memory of all histories, of every peer and both directions.

/** A history is not given up for another until it has been idle for this long. */
const MIN_IDLE_MS = 10_000;
/** New histories leave the rest for those that are growing. */
const OPENING_SHARE = 0.75;

export interface PoolMember {
  /** Leaves the pool, or begins to. Returns false if that is not going to happen soon. */
  reclaim(nowMs: number): boolean;
}

export class MemoryPool {
  usedBytes = 0;
  /** Times that a history could not open or grow. */
  refusals = 0;
  /** The least recently used come first. */
  private readonly members = new Map<PoolMember, { bytes: number; usedMs: number }>();

  constructor(readonly limitBytes: number) {}

  get histories(): number {
    return this.members.size;
  }

  /** Sets what `member` holds, and marks it as used. Returns false if it may not have that much. */
  reserve(member: PoolMember, bytes: number, nowMs: number): boolean {
    const limit = this.limitBytes * (this.members.has(member) ? 1 : OPENING_SHARE);
    const growth = bytes - (this.members.get(member)?.bytes ?? 0);
    if (growth > 0 && !this.makeRoom(limit - growth, member, nowMs)) {
      this.refusals++;
      return false;
    }
    this.release(member);
    this.members.set(member, { bytes, usedMs: nowMs });
    this.usedBytes += bytes;
    return true;
  }

  release(member: PoolMember): void {
    this.usedBytes -= this.members.get(member)?.bytes ?? 0;
    this.members.delete(member);
  }

  private makeRoom(targetBytes: number, asking: PoolMember, nowMs: number): boolean {
    let excess = this.usedBytes - targetBytes;
    if (excess <= 0 || targetBytes < 0) return excess <= 0;
    for (const [member, { bytes, usedMs }] of this.members) {
      if (excess <= 0 || nowMs - usedMs < MIN_IDLE_MS) break;
      if (member !== asking && member.reclaim(nowMs)) excess -= bytes;
    }
    return this.usedBytes <= targetBytes;
  }
}
