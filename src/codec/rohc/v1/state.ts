// The context of RFC 3095, which is the same at both ends.
import { copyBytes, readI32, sameBytes } from '../../../packet/bytes.ts';
import { Esp, Ipv4, Ipv6, Protocol, Rtp, Udp } from '../../../packet/headers.ts';
import { Counter, counterAt, counterOf, EMPTY_LIST, type List, wireSize } from './items.ts';
import type { Variant } from './variant.ts';

/** Compressed headers describe this many IP headers. Further ones send their dynamic part whole. */
export const COMPRESSED_LEVELS = 2;

/** What one context may hold, so that a hostile one stays small. Longer headers go uncompressed. */
export const MAX_HEADERS_SIZE = 4096;
export const MAX_ITEMS = 32;

/** An IP header with its extension headers. */
export class IpLevel {
  v4 = true;
  flowLabel = 0;
  /** The type of the next header of the static chain, after any extension headers. */
  protocol = 0;
  /** Source, then destination. */
  readonly addresses = new Uint8Array(32);

  tos = 0;
  ttl = 0;
  df = false;
  id = 0;
  rnd = false;
  nbo = true;
  sid = false;
  extensions: List = EMPTY_LIST;

  get addressOctets(): number {
    return this.v4 ? 8 : 32;
  }

  /** Whether the IP-ID bits of a base header can be meant for it. */
  get takesIdBits(): boolean {
    return this.v4 && !this.rnd;
  }

  /** Whether its IP-ID follows from the sequence number and an offset. */
  get hasSequentialId(): boolean {
    return this.v4 && !this.rnd && !this.sid;
  }

  hasSameStatic(other: IpLevel): boolean {
    return (
      this.v4 === other.v4 &&
      this.flowLabel === other.flowLabel &&
      this.protocol === other.protocol &&
      sameBytes(this.addresses, 0, other.addresses, 0, this.addressOctets)
    );
  }

  copyFrom(other: IpLevel): void {
    this.v4 = other.v4;
    this.flowLabel = other.flowLabel;
    this.protocol = other.protocol;
    copyBytes(other.addresses, 0, other.addressOctets, this.addresses, 0);
    this.tos = other.tos;
    this.ttl = other.ttl;
    this.df = other.df;
    this.id = other.id;
    this.rnd = other.rnd;
    this.nbo = other.nbo;
    this.sid = other.sid;
    this.extensions = other.extensions;
  }
}

/** How a UDP-Lite checksum coverage is sent (RFC 4019 §5.1). A rule from 0 up is that constant. */
export const enum CoverageRule {
  /** CFI: it is the length. */
  Inferred = -1,
  /** CFP: it is in every packet. */
  Present = -2,
}

export const NO_LEVEL = -1;
export const STALE_CRC = -1;

/** The fields of the packet at hand, and the rules by which they are sent. */
export class HeaderState {
  /** The first `depth` are in use, outermost first. */
  readonly levels: IpLevel[] = [new IpLevel()];
  depth = 1;

  /** Both ports, or the SPI. */
  ports = 0;
  hasChecksum = false;
  checksum = 0;
  coverageRule: number = CoverageRule.Inferred;
  coverage = 0;

  /** It counts on past 16 bits, so that distances need no care for wrapping. */
  sn = 0;

  ssrc = 0;
  padding = false;
  extension = false;
  marker = false;
  payloadType = 0;
  csrcs: List = EMPTY_LIST;
  ts = 0;
  tsStride = 1;
  timeStride = 0;

  /** Whether null ESP's padding is of the standard form, which is not sent. */
  hasStandardPadding = true;

  /** The CRC registers after the CRC-STATIC octets (RFC 3095 §5.9.2). */
  staticCrc3 = STALE_CRC;
  staticCrc7 = STALE_CRC;
  /** Likewise `Pattern.crc`, in both widths. */
  patternCrcs = STALE_CRC;

  /** The level that extension 3 calls inner. */
  get inner(): number {
    return this.depth > 1 ? 1 : 0;
  }

  /** The level whose IP-ID the base header and the I field carry (RFC 4815 §8.2), or NO_LEVEL. */
  get idLevel(): number {
    if (this.depth > 1 && this.levels[1].takesIdBits) return 1;
    return this.levels[0].takesIdBits ? 0 : NO_LEVEL;
  }

  /** The level that holds a null ESP header, or NO_LEVEL. */
  get espLevel(): number {
    for (let index = 0; index < this.depth; index++) {
      const { extensions } = this.levels[index];
      for (let i = 0; i < extensions.length; i++) {
        if (extensions[i][0] === Protocol.Esp) return index;
      }
    }
    return NO_LEVEL;
  }

  /** Makes `index` the innermost level, and returns it. */
  levelAt(index: number): IpLevel {
    if (index === this.levels.length) this.levels.push(new IpLevel());
    this.depth = index + 1;
    return this.levels[index];
  }

  /** The octets of the uncompressed headers. */
  size(variant: Variant): number {
    let size = variant.hasPorts ? Udp.Size : variant.isEsp ? Esp.Size : 0;
    if (variant.hasRtp) size += Rtp.Size + 4 * this.csrcs.length;
    for (let index = 0; index < this.depth; index++) {
      const { v4, extensions } = this.levels[index];
      size += v4 ? Ipv4.Size : Ipv6.Size;
      for (let i = 0; i < extensions.length; i++) size += wireSize(extensions[i]);
    }
    return size;
  }

  get extensionCount(): number {
    let count = 0;
    for (let index = 0; index < this.depth; index++) count += this.levels[index].extensions.length;
    return count;
  }

  forgetStaticCrcs(): void {
    this.staticCrc3 = this.staticCrc7 = this.patternCrcs = STALE_CRC;
  }

  isSameFlow(other: HeaderState): boolean {
    if (this.depth !== other.depth || this.ports !== other.ports) return false;
    for (let index = 0; index < this.depth; index++) {
      if (!this.levels[index].hasSameStatic(other.levels[index])) return false;
    }
    return this.ssrc === other.ssrc;
  }

  copyFrom(other: HeaderState): this {
    for (let i = 0; i < other.depth; i++) this.levelAt(i).copyFrom(other.levels[i]);
    this.ports = other.ports;
    this.hasChecksum = other.hasChecksum;
    this.checksum = other.checksum;
    this.coverageRule = other.coverageRule;
    this.coverage = other.coverage;
    this.sn = other.sn;
    this.ssrc = other.ssrc;
    this.padding = other.padding;
    this.extension = other.extension;
    this.marker = other.marker;
    this.payloadType = other.payloadType;
    this.csrcs = other.csrcs;
    this.ts = other.ts;
    this.tsStride = other.tsStride;
    this.timeStride = other.timeStride;
    this.hasStandardPadding = other.hasStandardPadding;
    this.forgetStaticCrcs();
    return this;
  }
}

/** The values of a header that later ones are measured from. */
export class Reference {
  sn = 0;
  ts = 0;
  atMs = 0;
  private outerId = 0;
  private innerId = 0;
  private counters: Int32Array | undefined = undefined;

  id(level: number): number {
    return level === 0 ? this.outerId : this.innerId;
  }

  counter(level: number, kind: Counter): number {
    return this.counters ? this.counters[level * Counter.Kinds + kind] : 0;
  }

  capture(state: HeaderState, nowMs: number): void {
    this.sn = state.sn;
    this.ts = state.ts;
    this.atMs = nowMs;
    this.outerId = state.levels[0].id;
    this.innerId = state.levels[state.inner].id;
    for (let level = 0; level <= state.inner; level++) {
      const { extensions } = state.levels[level];
      for (let i = 0; i < extensions.length; i++) this.captureCounter(level, extensions[i]);
    }
  }

  private captureCounter(level: number, item: Uint8Array): void {
    const kind = counterOf(item);
    if (kind === Counter.None) return;
    this.counters ??= new Int32Array(COMPRESSED_LEVELS * Counter.Kinds);
    this.counters[level * Counter.Kinds + kind] = readI32(item, counterAt(item));
  }
}
