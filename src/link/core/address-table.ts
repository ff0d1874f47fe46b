import { sameBytes } from '../../packet/bytes.ts';

interface Entry<Value> {
  readonly address: Uint8Array;
  readonly value: Value;
  readonly next: Entry<Value> | undefined;
}

/** Finds a value by an address that lies in a frame, without allocating. */
export class AddressTable<Value> {
  private readonly chains = new Map<number, Entry<Value>>();
  /** Frames come in trains. */
  private last: Entry<Value> | undefined = undefined;

  constructor(private readonly addressLength: number) {}

  add(address: Uint8Array, value: Value): void {
    const key = this.hash(address, 0);
    this.chains.set(key, { address, value, next: this.chains.get(key) });
    this.last = undefined;
  }

  find(bytes: Uint8Array, at: number): Value | undefined {
    const { addressLength, last } = this;
    if (last && sameBytes(last.address, 0, bytes, at, addressLength)) return last.value;
    let entry = this.chains.get(this.hash(bytes, at));
    while (entry && !sameBytes(entry.address, 0, bytes, at, addressLength)) entry = entry.next;
    return (this.last = entry)?.value;
  }

  /** Kept below 2³⁰, so that it is never a heap number. */
  private hash(bytes: Uint8Array, at: number): number {
    let sum = 0;
    for (let i = 0; i < this.addressLength; i++) sum = (sum * 257 + bytes[at + i]) & 0x3fffffff;
    return sum;
  }
}
