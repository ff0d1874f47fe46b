// The base headers, and extensions 0 to 2 (RFC 3095 §5.7.1–5.7.5, §5.11.3–5.11.4).
//
//   s SN   t TS   i IP-ID   j outer IP-ID   m marker   x extension follows   c CRC
import { type Crc, CRC3, CRC7 } from '../encoding/crc.ts';
import { Layout } from '../encoding/layout.ts';

export const enum Field {
  Sn,
  Ts,
  Id,
  OuterId,
  Marker,
  HasExtension,
  Crc,
  Count,
}

const layout = (pattern: string): Layout => new Layout(pattern, 'stijmxc');

const TS_ONLY = ['00sssttt', '01sssttt tttttttt', '10sssttt tttttttt tttttttt'].map(layout);
const TS_FIRST = ['00sssttt', '01sssttt iiiiiiii', '10sssttt tttttttt iiiiiiii'].map(layout);
const ID_FIRST = ['00sssiii', '01sssiii tttttttt', '10sssiii iiiiiiii tttttttt'].map(layout);
const ID_ONLY = ['00sssiii', '01sssiii iiiiiiii', '10sssjjj jjjjjjjj iiiiiiii'].map(layout);

export class BaseHeader {
  readonly layout: Layout;
  /** A header without one does not update the context. */
  readonly crc: Crc | undefined;
  readonly crcBits: number;
  /** UOR-2, whose extension 3 can update more than sequence number, timestamp and IP-ID. */
  readonly isType2: boolean;

  constructor(
    readonly name: string,
    pattern: string,
    readonly extensions: readonly Layout[] = [],
  ) {
    this.layout = layout(pattern);
    this.crcBits = this.layout.widths[Field.Crc];
    this.crc = this.crcBits === 3 ? CRC3 : this.crcBits === 7 ? CRC7 : undefined;
    this.isType2 = pattern.startsWith('110');
  }
}

const UO_0 = new BaseHeader('UO-0', '0ssssccc');
const R_0 = new BaseHeader('R-0', '00ssssss');
const R_0_CRC = new BaseHeader('R-0-CRC', '01ssssss sccccccc');

// RTP, where no IP-ID needs bits.
const UO_1 = new BaseHeader('UO-1', '10tttttt mssssccc');
const R_1 = new BaseHeader('R-1', '10ssssss mxtttttt', TS_ONLY);
const UOR_2 = new BaseHeader('UOR-2', '110ttttt tmssssss xccccccc', TS_ONLY);

// RTP, where one may.
const UO_1_ID = new BaseHeader('UO-1-ID', '100iiiii xssssccc', ID_FIRST);
const UO_1_TS = new BaseHeader('UO-1-TS', '101ttttt mssssccc');
const R_1_ID = new BaseHeader('R-1-ID', '10ssssss mx0iiiii', ID_FIRST);
const R_1_TS = new BaseHeader('R-1-TS', '10ssssss mx1ttttt', TS_FIRST);
const UOR_2_ID = new BaseHeader('UOR-2-ID', '110iiiii 0mssssss xccccccc', ID_FIRST);
const UOR_2_TS = new BaseHeader('UOR-2-TS', '110ttttt 1mssssss xccccccc', TS_FIRST);

// All other profiles.
const PLAIN_UO_1 = new BaseHeader('UO-1', '10iiiiii sssssccc');
const PLAIN_R_1 = new BaseHeader('R-1', '10ssssss xiiiiiii', ID_ONLY);
const PLAIN_UOR_2 = new BaseHeader('UOR-2', '110sssss xccccccc', ID_ONLY);

/** A base header, alone or with one of extensions 0 to 2. */
export class Format {
  readonly size: number;
  readonly snBits: number;
  readonly tsBits: number;
  readonly idBits: number;
  readonly outerIdBits: number;
  readonly hasMarker: boolean;

  constructor(
    readonly base: BaseHeader,
    readonly extension: Layout | undefined,
  ) {
    const bits = (field: Field): number =>
      base.layout.widths[field] + (extension?.widths[field] ?? 0);
    this.size = base.layout.size + (extension?.size ?? 0);
    this.snBits = bits(Field.Sn);
    this.tsBits = bits(Field.Ts);
    this.idBits = bits(Field.Id);
    this.outerIdBits = bits(Field.OuterId);
    this.hasMarker = bits(Field.Marker) > 0;
  }
}

/** The headers that one context can use at one time. Their first bits tell them apart. */
export class Family {
  /** Smallest first. Of equal ones, that which needs no ACK, and then that with the better CRC. */
  readonly formats: readonly Format[];
  /** Those that can take extension 3, without any. */
  readonly extendable: readonly Format[];

  constructor(private readonly bases: readonly BaseHeader[]) {
    const rank = ({ base }: Format): number => (base.crc ? 8 - base.crcBits : 0);
    this.formats = bases
      .flatMap((base) => [undefined, ...base.extensions].map((each) => new Format(base, each)))
      .sort((a, b) => a.size - b.size || rank(a) - rank(b));
    this.extendable = this.formats.filter((each) => !each.extension && each.base.extensions.length);
  }

  /** Every first octet below 0xE0 begins one of them. */
  identify(first: number, second: number): BaseHeader {
    const { bases } = this;
    let index = 0;
    while (index < bases.length - 1 && !bases[index].layout.matches(first, second)) index++;
    return bases[index];
  }
}

const PLAIN_UO = new Family([UO_0, PLAIN_UO_1, PLAIN_UOR_2]);
const PLAIN_R = new Family([R_0, R_0_CRC, PLAIN_R_1, PLAIN_UOR_2]);
const RTP_UO = new Family([UO_0, UO_1, UOR_2]);
const RTP_R = new Family([R_0, R_0_CRC, R_1, UOR_2]);
const RTP_ID_UO = new Family([UO_0, UO_1_ID, UO_1_TS, UOR_2_ID, UOR_2_TS]);
const RTP_ID_R = new Family([R_0, R_0_CRC, R_1_ID, R_1_TS, UOR_2_ID, UOR_2_TS]);

/** @param hasId whether some IPv4 header has RND = 0 */
export function familyOf(hasRtp: boolean, hasId: boolean, reliable: boolean): Family {
  if (!hasRtp) return reliable ? PLAIN_R : PLAIN_UO;
  if (hasId) return reliable ? RTP_ID_R : RTP_ID_UO;
  return reliable ? RTP_R : RTP_UO;
}

/** The type octets of UDP-Lite that go before a base header (RFC 4019 §5.3.2). */
export const enum Cce {
  None = 0,
  /** The coverage is present in this packet alone. */
  Once = 0xf9,
  On = 0xfa,
  Off = 0xfb,
}
