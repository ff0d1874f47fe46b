// Between a UDP slot, which begins with the peer's endpoint, and the Ethernet frame that the link
// deals in. A made-up MAC, the label, stands for each endpoint and never leaves this host.
import { ENDPOINT_SIZE } from '../io/udp-socket.ts';
import { ETHERNET_HEADER_LENGTH, MAC_LENGTH, writeEthernetHeader } from '../link/wire/ethernet.ts';
import { copyBytes, readU16, sameBytes, writeU16 } from '../packet/bytes.ts';
import type { Framing } from './carrier.ts';

/** The last two octets of a label are a position in `UdpFraming.remotes`. */
const POSITION_AT = MAC_LENGTH - 2;

/** Locally administered, and different from every label. */
export const OWN_LABEL = Uint8Array.of(0x02, 0x01, 0, 0, 0, 0);
const STRANGER_LABEL = Uint8Array.of(0x02, 0x02, 0, 0, 0, 0);

interface Remote {
  readonly endpoint: Uint8Array;
  readonly label: Uint8Array;
  readonly next: Remote | undefined;
}

/** Kept below 2³⁰, so that it is never a heap number. */
function hash(bytes: Uint8Array, start: number): number {
  let sum = 0;
  for (let at = start; at < start + ENDPOINT_SIZE; at += 2) {
    sum = (Math.imul(sum, 65599) + readU16(bytes, at)) & 0x3fffffff;
  }
  return sum;
}

export class UdpFraming implements Framing {
  readonly headroom = ENDPOINT_SIZE - ETHERNET_HEADER_LENGTH;
  /** The endpoint of the last datagram that came from no peer. */
  readonly stranger = new Uint8Array(ENDPOINT_SIZE);

  private readonly remotes: Remote[] = [];
  private readonly chains = new Map<number, Remote>();

  /** Every datagram is read as a frame of `etherType`. */
  constructor(private readonly etherType: number) {}

  /** An endpoint keeps its label for good. */
  labelOf(endpoint: Uint8Array): Uint8Array {
    const known = this.find(endpoint, 0);
    if (known) return known.label;
    const label = Uint8Array.of(0x02, 0, 0, 0, 0, 0);
    writeU16(label, POSITION_AT, this.remotes.length);
    const key = hash(endpoint, 0);
    const remote = { endpoint, label, next: this.chains.get(key) };
    this.remotes.push(remote);
    this.chains.set(key, remote);
    return label;
  }

  toFrame(bytes: Uint8Array, start: number): void {
    const remote = this.find(bytes, start);
    if (!remote) copyBytes(bytes, start, start + ENDPOINT_SIZE, this.stranger, 0);
    const source = remote ? remote.label : STRANGER_LABEL;
    writeEthernetHeader(bytes, start + this.headroom, OWN_LABEL, source, this.etherType);
  }

  fromFrame(bytes: Uint8Array, start: number): void {
    const { endpoint } = this.remotes[readU16(bytes, start + this.headroom + POSITION_AT)];
    copyBytes(endpoint, 0, ENDPOINT_SIZE, bytes, start);
  }

  private find(bytes: Uint8Array, start: number): Remote | undefined {
    let remote = this.chains.get(hash(bytes, start));
    while (remote && !sameBytes(remote.endpoint, 0, bytes, start, ENDPOINT_SIZE)) {
      remote = remote.next;
    }
    return remote;
  }
}
