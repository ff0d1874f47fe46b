import { sameBytes } from '../packet/bytes.ts';
import { MAC_LENGTH } from './wire/ethernet.ts';

interface Entry<Value> {
  readonly mac: Uint8Array;
  readonly value: Value;
  readonly next: Entry<Value> | undefined;
}

/** A whole address would be a heap number, made anew for each frame; 24 bits are not. */
function hash(bytes: Uint8Array, at: number): number {
  const vendor = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
  return vendor ^ ((bytes[at + 3] << 16) | (bytes[at + 4] << 8) | bytes[at + 5]);
}

export class MacTable<Value> {
  private readonly chains = new Map<number, Entry<Value>>();

  add(mac: Uint8Array, value: Value): void {
    const key = hash(mac, 0);
    this.chains.set(key, { mac, value, next: this.chains.get(key) });
  }

  find(bytes: Uint8Array, at: number): Value | undefined {
    let entry = this.chains.get(hash(bytes, at));
    while (entry && !sameBytes(entry.mac, 0, bytes, at, MAC_LENGTH)) entry = entry.next;
    return entry?.value;
  }
}
