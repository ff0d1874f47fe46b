/** Remembers at least the last `size` keys that were set, and at most twice as many. */
export class RecentMap<Key, Value> {
  private young = new Map<Key, Value>();
  private old = new Map<Key, Value>();

  constructor(private readonly size: number) {}

  get(key: Key): Value | undefined {
    return (this.young.has(key) ? this.young : this.old).get(key);
  }

  set(key: Key, value: Value): void {
    if (this.young.set(key, value).size < this.size) return;
    this.old = this.young;
    this.young = new Map();
  }
}
