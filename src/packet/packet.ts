import {
  espPaddingAt,
  extensionSize,
  ipProtocolAt,
  isIpv6Option,
  NOT_AN_EXTENSION,
  typeAfter,
} from './extensions.ts';
import { Ipv4, Ipv6, isIp, Protocol } from './headers.ts';
import { isIpv4, isRestorableIp } from './ip.ts';

/** IP headers in one packet; any further ones count as payload. */
export const MAX_LEVELS = 16;
/** Extension headers after one IP header: what the count of a ROHC list can say. */
export const MAX_EXTENSIONS = 15;
/** Their octets. Longer ones are rare, and a context must stay small. */
const MAX_EXTENSION_OCTETS = 256;

/** Which headers a parse looks through. Any other is where the payload begins. */
export const enum Reach {
  Ipv6Options,
  /** Also AH, GRE and minimal encapsulation. */
  Tunnels,
  /** Also ESP that is not encrypted. */
  NullEsp,
}

/**
 * Where the headers of a packet lie. A level is an IP header with its extension headers; level 0
 * is the outermost. Only what can be restored exactly counts as a header.
 *
 * One instance is reused: it borrows `bytes` until the next parse.
 */
export class Packet {
  bytes: Uint8Array = new Uint8Array(0);
  start = 0;
  end = 0;

  /** 0 if the packet does not begin with a restorable IP header. */
  levels = 0;
  readonly ipAt = new Int32Array(MAX_LEVELS);
  /** The type of what follows each level, after its extension headers. */
  readonly protocols = new Uint8Array(MAX_LEVELS);

  /** Level n owns the extension headers from `firstExtension[n]` up to `firstExtension[n + 1]`. */
  readonly firstExtension = new Uint8Array(MAX_LEVELS + 1);
  readonly extensionType = new Uint8Array(MAX_LEVELS * MAX_EXTENSIONS);
  readonly extensionAt = new Int32Array(MAX_LEVELS * MAX_EXTENSIONS);
  readonly extensionSize = new Int32Array(MAX_LEVELS * MAX_EXTENSIONS);

  /** What the innermost level carries. It ends before `end` only inside null ESP. */
  protocol = 0;
  transportAt = 0;
  transportEnd = 0;

  constructor(private readonly reach: Reach) {}

  get length(): number {
    return this.end - this.start;
  }

  get hasExtensions(): boolean {
    return this.firstExtension[this.levels] > 0;
  }

  get inNullEsp(): boolean {
    return this.transportEnd !== this.end;
  }

  extensionCount(level: number): number {
    return this.firstExtension[level + 1] - this.firstExtension[level];
  }

  parse(bytes: Uint8Array, start: number, end: number): void {
    this.bytes = bytes;
    this.start = this.transportAt = start;
    this.end = this.transportEnd = end;
    this.levels = 0;
    if (!isRestorableIp(bytes, start, end)) return;
    do this.parseLevel();
    while (
      isIp(this.protocol) &&
      this.levels < MAX_LEVELS &&
      ipProtocolAt(bytes, this.transportAt, this.transportEnd) === this.protocol
    );
  }

  /** Stands for `parse`, where the packet is known to be UDP at `udpAt` under one sound IP header. */
  assumeUdp(bytes: Uint8Array, start: number, end: number, udpAt: number): void {
    this.bytes = bytes;
    this.start = this.ipAt[0] = start;
    this.end = this.transportEnd = end;
    this.levels = 1;
    this.firstExtension[1] = 0;
    this.protocol = this.protocols[0] = Protocol.Udp;
    this.transportAt = udpAt;
  }

  private parseLevel(): void {
    const { bytes, transportAt: at } = this;
    const level = this.levels++;
    const v4 = isIpv4(bytes, at);
    this.ipAt[level] = at;
    this.protocol = bytes[at + (v4 ? Ipv4.Protocol : Ipv6.NextHeader)];
    this.transportAt = at + (v4 ? Ipv4.Size : Ipv6.Size);
    this.firstExtension[level + 1] = this.firstExtension[level];
    if (this.protocol !== Protocol.Udp && this.protocol !== Protocol.Tcp) {
      const limit = this.transportAt + MAX_EXTENSION_OCTETS;
      while (this.mayExtend(level, v4) && this.takeExtension(level, limit));
    }
    this.protocols[level] = this.protocol;
  }

  private mayExtend(level: number, v4: boolean): boolean {
    const type = this.protocol;
    if (this.extensionCount(level) === MAX_EXTENSIONS) return false;
    if (isIpv6Option(type)) return !v4;
    if (type === Protocol.Esp) return this.reach === Reach.NullEsp && !this.inNullEsp;
    if (this.reach === Reach.Ipv6Options) return false;
    // A list has room for the sequence number of one AH.
    if (type === Protocol.Ah) return !this.hasExtension(level, type);
    return type === Protocol.Gre || (type === Protocol.Mine && v4);
  }

  private hasExtension(level: number, type: number): boolean {
    for (let i = this.firstExtension[level]; i < this.firstExtension[level + 1]; i++) {
      if (this.extensionType[i] === type) return true;
    }
    return false;
  }

  private takeExtension(level: number, limit: number): boolean {
    const { bytes, protocol: type, transportAt: at, transportEnd: end } = this;
    if (at + 2 > end) return false;
    const size = extensionSize(type, bytes[type === Protocol.Gre ? at : at + 1]);
    if (at + size > Math.min(end, limit)) return false;
    const next = typeAfter(type, bytes, at, size, end);
    if (next === NOT_AN_EXTENSION) return false;

    const index = this.firstExtension[level + 1]++;
    this.extensionType[index] = type;
    this.extensionAt[index] = at;
    this.extensionSize[index] = size;
    this.protocol = next;
    this.transportAt = at + size;
    if (type === Protocol.Esp) this.transportEnd = espPaddingAt(bytes, end);
    return true;
  }
}
