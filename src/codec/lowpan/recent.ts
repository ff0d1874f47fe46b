/** A table of at most `limit` entries, in which the least recently used makes room for a new one. */
export class Recent<Entry extends { lastUsedMs: number }> {
  /** Least recently used first. */
  private readonly entries = new Map<string | number, Entry>();

  constructor(
    private readonly limit: number,
    private readonly idleMs: number,
  ) {}

  get(key: string | number): Entry | undefined {
    return this.entries.get(key);
  }

  all(): Entry[] {
    return [...this.entries.values()];
  }

  /** Adds an entry, or renews it. */
  use(key: string | number, entry: Entry, nowMs: number): Entry {
    entry.lastUsedMs = nowMs;
    this.entries.delete(key);
    const [oldest] = this.entries.keys();
    if (this.entries.size === this.limit) this.entries.delete(oldest);
    this.entries.set(key, entry);
    return entry;
  }

  /** Forgets the entries that have been idle for too long. */
  expire(nowMs: number): void {
    for (const [key, { lastUsedMs }] of this.entries) {
      if (nowMs - lastUsedMs < this.idleMs) return;
      this.entries.delete(key);
    }
  }
}
