import { KnownMac, macHalf } from './wire/ethernet.ts';

class Entry<Value> extends KnownMac {
  constructor(
    mac: Uint8Array,
    readonly value: Value,
    readonly next: Entry<Value> | undefined,
  ) {
    super(mac);
  }
}

export class MacTable<Value> {
  private readonly chains = new Map<number, Entry<Value>>();
  /** Frames come in trains. */
  private last: Entry<Value> | undefined = undefined;

  add(mac: Uint8Array, value: Value): void {
    const key = macHalf(mac, 0) ^ macHalf(mac, 3);
    this.chains.set(key, new Entry(mac, value, this.chains.get(key)));
    this.last = undefined;
  }

  find(bytes: Uint8Array, at: number): Value | undefined {
    const high = macHalf(bytes, at);
    const low = macHalf(bytes, at + 3);
    let entry = this.last;
    if (entry !== undefined && entry.low === low && entry.high === high) return entry.value;
    entry = this.chains.get(high ^ low);
    while (entry !== undefined && entry.low !== low) entry = entry.next;
    return (this.last = entry)?.value;
  }
}
