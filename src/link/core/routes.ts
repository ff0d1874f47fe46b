import { readI32 } from '../../packet/bytes.ts';
import type { Prefix } from '../../packet/prefix.ts';

export interface Route<Target> {
  readonly prefix: Prefix;
  readonly target: Target;
}

/** A step through the trie takes 4 bits of the address. */
const STRIDE = 4;
const FANOUT = 1 << STRIDE;
const IPV4_ROOT = 0;
const IPV6_ROOT = FANOUT;

function nibble(bytes: Uint8Array, at: number, index: number): number {
  return (bytes[at + (index >> 1)] >> (index & 1 ? 0 : STRIDE)) & (FANOUT - 1);
}

/** Longest-prefix match, in a time that does not depend on the number of routes. */
export class RouteTable<Target> {
  // A node is FANOUT entries of both arrays. Child 0 means none, since that is a root.
  private readonly children: number[] = [];
  private readonly targets: (Target | undefined)[] = [];
  // Packets come in trains, and a walk to a host route takes eight dependent steps.
  private lastIpv4 = 0;
  private lastIpv4Target: Target | undefined;

  /** Of two routes with one prefix, the later wins. */
  constructor(routes: readonly Route<Target>[]) {
    this.addNode();
    this.addNode();
    // A short prefix fills several entries, some of which a longer one then takes over.
    for (const route of routes.toSorted((a, b) => a.prefix.length - b.prefix.length)) {
      this.insert(route);
    }
    this.lastIpv4Target = this.walk(IPV4_ROOT, new Uint8Array(4), 0);
  }

  /** Looks up the address of `size` bytes, 4 or 16, at `bytes[at]`. */
  find(bytes: Uint8Array, at: number, size: number): Target | undefined {
    if (size !== 4) return this.walk(IPV6_ROOT, bytes, at);
    const address = readI32(bytes, at);
    if (address !== this.lastIpv4) {
      this.lastIpv4 = address;
      this.lastIpv4Target = this.walk(IPV4_ROOT, bytes, at);
    }
    return this.lastIpv4Target;
  }

  private walk(root: number, bytes: Uint8Array, at: number): Target | undefined {
    let best: Target | undefined;
    let node = root;
    let step = 0;
    do {
      const entry = node + nibble(bytes, at, step++);
      best = this.targets[entry] ?? best;
      node = this.children[entry];
    } while (node !== 0);
    return best;
  }

  private insert({ prefix: { address, length }, target }: Route<Target>): void {
    const lastStep = Math.max(0, Math.ceil(length / STRIDE) - 1);
    let node = address.length === 4 ? IPV4_ROOT : IPV6_ROOT;
    for (let step = 0; step < lastStep; step++) {
      const entry = node + nibble(address, 0, step);
      node = this.children[entry] ||= this.addNode();
    }
    const span = 1 << (STRIDE * (lastStep + 1) - length);
    const first = node + (nibble(address, 0, lastStep) & -span);
    this.targets.fill(target, first, first + span);
  }

  private addNode(): number {
    for (let i = 0; i < FANOUT; i++) {
      this.children.push(0);
      this.targets.push(undefined);
    }
    return this.children.length - FANOUT;
  }
}
