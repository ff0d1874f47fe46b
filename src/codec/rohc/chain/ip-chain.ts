// The IP headers of a flow as ROHC-TCP (RFC 6846 §6.2) and ROHCv2 (RFC 5225 §6.5) describe them:
// chains of one item for each header, from the outermost in.
import { Ipv6, isIp, MAX_PACKET_SIZE } from '../../../packet/headers.ts';
import { MAX_LEVELS, type Packet } from '../../../packet/packet.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import type { IpIdBehavior } from '../encoding/ip-id.ts';
import type { ReferenceWindow } from '../encoding/window.ts';
import { Need } from '../framework/compressor-window.ts';
import { ChainVariant, IpChange } from './changes.ts';
import {
  type Extension,
  MAX_REFERENCES_FOR_LONG_SN,
  MAX_REFERENCES_FOR_SHORT_SN,
} from './extension.ts';
import { readStaticExtension } from './extension-types.ts';
import { type Endpoint, IpHeader, StaticFlag } from './ip-header.ts';
import { Level } from './level.ts';
import { hasChainItem, MAX_CHAIN_EXTENSIONS, MAX_CHAIN_SIZE } from './limits.ts';

/**
 * A compressor's chain holds the headers of the last packet. A decompressor's holds those of its
 * reference, and is changed in place by the packet on trial until `commit` or `rollback`.
 */
export class IpChain {
  /** From the outermost in. */
  readonly levels: readonly Level[];
  /** The innermost IP header, whose fields a profile's base headers carry. */
  readonly inner: IpHeader;
  /** The octets of all its headers. */
  size: number;

  /** Whether `inner` is its only header, as it nearly always is. */
  private isPlain: boolean;
  private shortSn = false;

  private constructor(
    levels: readonly Level[],
    private readonly variant: ChainVariant,
  ) {
    // An array that was pushed to has room for many more.
    this.levels = levels.slice();
    this.inner = levels[levels.length - 1].ip;
    this.size = sizeOf(levels);
    this.isPlain = this.size === this.inner.size;
  }

  /** For a compressor, from a packet that `canChain` accepts. It must still be given to `update`. */
  static of(packet: Packet, variant: ChainVariant): IpChain {
    const levels: Level[] = [];
    for (let index = 0; index < packet.levels; index++) {
      levels.push(Level.of(packet, index, variant));
    }
    return new IpChain(levels, variant);
  }

  /** For a decompressor, from the IP part of a static chain. If that is bad, `input` has failed. */
  static fromStatic(input: Reader, variant: ChainVariant, rohcLib: boolean): IpChain {
    const levels: Level[] = [];
    let isLast: boolean;
    do {
      const first = input.u8();
      const innermostFlag = variant === ChainVariant.V2 ? first & StaticFlag.Innermost : 0;
      const ip = IpHeader.fromStatic(first & ~innermostFlag, input);
      const level = new Level(ip, readStaticExtensions(ip.next, input, variant, rohcLib));
      levels.push(level);
      isLast = variant === ChainVariant.V2 ? innermostFlag !== 0 : !isIp(level.next);
      if (exceedsLimits(levels)) input.fail();
    } while (!isLast && !input.failed);
    return new IpChain(levels, variant);
  }

  /** The type of what the innermost level carries. */
  get protocol(): number {
    return this.levels[this.levels.length - 1].next;
  }

  /**
   * Takes the flow's next packet, marks in `window` what has changed, and returns that too. What
   * only a chain can carry is marked as `Need.Static` or `Need.Dynamic`, the rest as `IpChange`.
   */
  update(packet: Packet, window: ReferenceWindow): number {
    let changes = this.inner.take(packet.bytes, packet.ipAt[packet.levels - 1]);
    if (!this.isPlain || packet.hasExtensions) changes |= this.updateOthers(packet, window);
    if (changes !== 0) window.mark(changes);
    return changes;
  }

  /** Sets the behaviour of the innermost IP-ID, which the profile chooses, and marks a change. */
  setIdBehavior(behavior: IpIdBehavior, window: ReferenceWindow): void {
    if (!this.inner.v4 || behavior === this.inner.behavior) return;
    this.inner.behavior = behavior;
    window.mark(IpChange.IdBehavior);
  }

  private updateOthers(packet: Packet, window: ReferenceWindow): number {
    const { levels } = this;
    let changes = 0;
    for (let index = 0; index < levels.length; index++) {
      const level = levels[index];
      if (level.ip !== this.inner) changes |= level.takeOuter(packet.bytes, packet.ipAt[index]);
      changes |= level.takeExtensions(packet, index, this.variant);
    }
    this.size = packet.transportAt - packet.start;
    this.isPlain = this.size === this.inner.size;

    const references = (window.sent - window.trusted) >>> 0;
    const hasJumped = ((window.unsure | changes) & IpChange.SnJump) !== 0;
    this.shortSn = !hasJumped && references <= MAX_REFERENCES_FOR_SHORT_SN;
    const isTooFar = packet.hasExtensions && references > MAX_REFERENCES_FOR_LONG_SN;
    return isTooFar ? changes | Need.Dynamic : changes;
  }

  writeStatic(out: Writer): void {
    for (const { ip, extensions } of this.levels) {
      const isFlagged = ip === this.inner && this.variant === ChainVariant.V2;
      ip.writeStatic(out, isFlagged ? StaticFlag.Innermost : 0);
      for (const extension of extensions) extension.writeStatic(out);
    }
  }

  /** @param endpoint for profile 0x0104 */
  writeDynamic(out: Writer, endpoint?: Endpoint): void {
    for (const { ip, extensions } of this.levels) {
      ip.writeDynamic(out, ip === this.inner ? endpoint : undefined);
      for (const extension of extensions) extension.writeDynamic(out);
    }
  }

  readDynamic(input: Reader, endpoint?: Endpoint): void {
    for (const { ip, extensions } of this.levels) {
      ip.readDynamic(input, ip === this.inner ? endpoint : undefined);
      for (const extension of extensions) extension.readDynamic(input);
    }
    this.refuseSequentialTunnels(input);
  }

  /** The flags say whether each outer header has its TOS, and its TTL, in the chain. */
  writeIrregular(out: Writer, outerTos: boolean, outerTtl: boolean): void {
    if (this.isPlain) return this.inner.writeIrregularId(out);
    for (const { ip, extensions } of this.levels) {
      ip.writeIrregularId(out);
      if (ip !== this.inner && outerTos) out.u8(ip.tos);
      if (ip !== this.inner && outerTtl) out.u8(ip.ttl);
      for (const extension of extensions) extension.writeIrregular(out, this.shortSn);
    }
  }

  /** Also sets the innermost IP-ID, unless it is sequential; so its behaviour must be set first. */
  readIrregular(input: Reader, outerTos: boolean, outerTtl: boolean): void {
    if (this.isPlain) return this.inner.readIrregularId(input);
    for (const { ip, extensions } of this.levels) {
      ip.readIrregularId(input);
      if (ip !== this.inner && outerTos) ip.tos = input.u8();
      if (ip !== this.inner && outerTtl) ip.ttl = input.u8();
      for (const extension of extensions) extension.readIrregular(input);
    }
  }

  /**
   * Whether a replicate chain can turn `base` into this.
   * @param baseUnsure the changes to `base` that the decompressor may not know of
   */
  isReplicableFrom(base: IpChain, baseUnsure: number, rohcLib: boolean): boolean {
    if (baseUnsure & Need.Static || base.levels.length !== this.levels.length) return false;
    return this.levels.every((level, index) => {
      const { ip } = level;
      const from = base.levels[index];
      if (!level.isReplicableFrom(from)) return false;
      // rohc-lib reads `fl_zero` as the flow label of the base.
      if (rohcLib && ip.flowLabel === 0 && from.ip.flowLabel !== 0) return false;
      return ip.v4 || this.sharesTtl(ip, from.ip, baseUnsure);
    });
  }

  writeReplicate(out: Writer, base: IpChain, baseUnsure: number): void {
    this.levels.forEach((level, index) => {
      const from = base.levels[index];
      const withTtl = !this.sharesTtl(level.ip, from.ip, baseUnsure);
      level.writeReplicate(out, from, withTtl, (baseUnsure & Need.Dynamic) === 0);
    });
  }

  /** Reads a replicate chain, and returns the chain of the new context. This one is its base. */
  replicate(input: Reader): IpChain {
    const levels = this.levels.map((level) => level.replicate(input));
    if (exceedsLimits(levels)) input.fail();
    const chain = new IpChain(levels, this.variant);
    chain.refuseSequentialTunnels(input);
    return chain;
  }

  /**
   * Writes the headers of a packet in which `rest` octets follow them. Returns false, having
   * written nothing, if the whole packet fits neither `out` nor a length field.
   */
  build(out: Writer, rest: number): boolean {
    const { bytes, at } = out;
    const length = this.size + rest;
    const longest = this.levels[0].ip.v4 ? MAX_PACKET_SIZE : MAX_PACKET_SIZE + Ipv6.Size;
    if (length > longest || at + length > out.end) return false;
    if (this.isPlain) {
      this.inner.build(bytes, at, length);
      out.at += this.size;
    } else {
      for (const level of this.levels) out.at = level.build(bytes, out.at, at + length);
    }
    return true;
  }

  /** Makes its present state the reference. */
  commit(): void {
    if (this.isPlain) return this.inner.commit();
    for (const { ip, extensions } of this.levels) {
      ip.commit();
      for (const extension of extensions) extension.commit();
    }
  }

  /** Returns to the state of the last `commit`. */
  rollback(): void {
    for (const { ip, extensions } of this.levels) {
      ip.rollback();
      for (const extension of extensions) extension.rollback();
    }
  }

  private sharesTtl(ip: IpHeader, base: IpHeader, baseUnsure: number): boolean {
    const change = ip === this.inner ? IpChange.Ttl : IpChange.OuterTtl;
    return ip.ttl === base.ttl && (baseUnsure & change) === 0;
  }

  /** Only the innermost IP-ID may follow the MSN (RFC 6846 §6.1.2, RFC 5225 §6.3.3). */
  private refuseSequentialTunnels(input: Reader): void {
    for (const { ip } of this.levels) if (ip !== this.inner && ip.isSequential) input.fail();
  }
}

function sizeOf(levels: readonly Level[]): number {
  return levels.reduce((size, level) => size + level.size, 0);
}

function exceedsLimits(levels: readonly Level[]): boolean {
  const extensions = levels.reduce((count, level) => count + level.extensions.length, 0);
  return (
    levels.length > MAX_LEVELS ||
    extensions > MAX_CHAIN_EXTENSIONS ||
    sizeOf(levels) > MAX_CHAIN_SIZE
  );
}

function readStaticExtensions(
  type: number,
  input: Reader,
  variant: ChainVariant,
  rohcLib: boolean,
): Extension[] {
  const extensions: Extension[] = [];
  while (hasChainItem(type, variant, rohcLib) && !input.failed) {
    const extension = readStaticExtension(type, input, variant);
    if (extensions.push(extension) > MAX_CHAIN_EXTENSIONS) input.fail();
    type = extension.next;
  }
  return extensions;
}
