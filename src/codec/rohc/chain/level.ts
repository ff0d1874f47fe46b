import type { Packet } from '../../../packet/packet.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { IpIdBehavior } from '../encoding/ip-id.ts';
import { Need } from '../framework/compressor-window.ts';
import { type ChainVariant, IpChange } from './changes.ts';
import type { Extension } from './extension.ts';
import { extensionOf } from './extension-types.ts';
import { IpHeader, nextHeaderOf } from './ip-header.ts';

/** Zero IP-IDs in a row after which a tunnel header's is left out. One alone is just a wrap. */
const ZERO_ID_RUN = 4;

const NO_EXTENSIONS: readonly Extension[] = [];

/** An IP header with its extension headers. */
export class Level {
  private zeroIds = ZERO_ID_RUN;

  constructor(
    readonly ip: IpHeader,
    public extensions: readonly Extension[],
  ) {}

  static of(packet: Packet, index: number, variant: ChainVariant): Level {
    const ip = IpHeader.at(packet.bytes, packet.ipAt[index]);
    return new Level(ip, extensionsOf(packet, index, variant));
  }

  get size(): number {
    return this.extensions.reduce((size, { bytes }) => size + bytes.length, this.ip.size);
  }

  /** The type of what it carries. */
  get next(): number {
    return (this.extensions.at(-1) ?? this.ip).next;
  }

  /** Takes the IP header of a tunnel, whose IP-ID is zero or random (RFC 5225 §6.3.3). */
  takeOuter(bytes: Uint8Array, at: number): number {
    const { ip } = this;
    const own = ip.take(bytes, at);
    let changes = own & IpChange.Df ? Need.Dynamic : 0;
    if (own & IpChange.Ttl) changes |= IpChange.OuterTtl;
    if (own & (IpChange.Dscp | IpChange.Ecn)) changes |= IpChange.OuterTos;
    if (!ip.v4) return changes;

    this.zeroIds = ip.id === 0 ? Math.min(this.zeroIds + 1, ZERO_ID_RUN) : 0;
    const behavior = this.zeroIds === ZERO_ID_RUN ? IpIdBehavior.Constant : IpIdBehavior.Random;
    if (behavior !== ip.behavior) changes |= Need.Dynamic;
    ip.behavior = behavior;
    return changes;
  }

  /** Takes the extension headers of this level of `packet`, and returns what has changed. */
  takeExtensions(packet: Packet, index: number, variant: ChainVariant): number {
    const { bytes, extensionAt, extensionType, extensionSize } = packet;
    const { extensions } = this;
    const first = packet.firstExtension[index];
    let changes = packet.extensionCount(index) === extensions.length ? 0 : Need.Static;
    for (let i = 0; i < extensions.length && (changes & Need.Static) === 0; i++) {
      const extension = extensions[i];
      const isAlike =
        extension.type === extensionType[first + i] &&
        extension.bytes.length === extensionSize[first + i];
      changes |= isAlike ? extension.compare(bytes, extensionAt[first + i]) : Need.Static;
      if (isAlike) extension.take(bytes, extensionAt[first + i]);
    }
    if (changes & Need.Static) {
      this.ip.next = nextHeaderOf(bytes, packet.ipAt[index]);
      this.extensions = extensionsOf(packet, index, variant);
    }
    return changes;
  }

  /** Writes its headers at `at`, in a packet that ends at `end`, and returns where they end. */
  build(bytes: Uint8Array, at: number, end: number): number {
    this.ip.build(bytes, at, end - at);
    at += this.ip.size;
    for (const extension of this.extensions) {
      bytes.set(extension.bytes, at);
      at += extension.bytes.length;
    }
    return at;
  }

  isReplicableFrom(base: Level): boolean {
    return (
      this.ip.isReplicableFrom(base.ip) &&
      this.extensions.length === base.extensions.length &&
      this.extensions.every(({ next }, i) => next === base.extensions[i].next)
    );
  }

  writeReplicate(out: Writer, base: Level, withTtl: boolean, trustExtensions: boolean): void {
    this.ip.writeReplicate(out, withTtl);
    this.extensions.forEach((extension, i) => {
      extension.writeReplicate(out, trustExtensions ? base.extensions[i] : undefined);
    });
  }

  replicate(input: Reader): Level {
    const ip = this.ip.replicate(input);
    return new Level(
      ip,
      this.extensions.map((extension) => extension.replicate(input)),
    );
  }
}

function extensionsOf(packet: Packet, index: number, variant: ChainVariant): readonly Extension[] {
  const length = packet.extensionCount(index);
  if (length === 0) return NO_EXTENSIONS;
  return Array.from({ length }, (_, nth) => {
    const i = packet.firstExtension[index] + nth;
    const at = packet.extensionAt[i];
    // Not `slice`, which would share the memory of a Buffer.
    const bytes = new Uint8Array(packet.bytes.subarray(at, at + packet.extensionSize[i]));
    return extensionOf(packet.extensionType[i], bytes, variant);
  });
}
