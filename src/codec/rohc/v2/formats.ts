// The base headers of fixed size (RFC 5225 §6.8.2.4), and the intervals in which their bits are read.
import { type Crc, CRC3, CRC7 } from '../encoding/crc.ts';
import { Layout } from '../encoding/layout.ts';
import type { Shape } from './shape.ts';

export const enum TypeOctet {
  CoCommon = 0xfa,
  CoRepair = 0xfb,
  Ir = 0xfd,
}

/** What every compressed header may carry, in the order of LETTERS. */
export const enum Field {
  Msn,
  IpId,
  Ts,
  Marker,
  Crc,
  Count,
}

const LETTERS = 'mitMc';

/** Kinds of header, by what it costs the compressor to keep sending them until an ACK. */
export const enum Weight {
  /** pt_0 */
  Steady,
  /** pt_1 and pt_2 */
  Light,
  CoCommon,
  CoRepair,
  Ir,
}

export class Format {
  readonly layout: Layout;
  readonly msnBits: number;
  /** Of the offset of a sequential IP-ID. With none, it is inferred from the MSN. */
  readonly ipIdBits: number;
  /** Of the scaled timestamp. With none, it is inferred from the MSN and the marker is 0. */
  readonly tsBits: number;
  readonly crc: Crc;
  readonly weight: Weight;

  constructor(
    readonly name: string,
    pattern: string,
  ) {
    this.layout = new Layout(pattern, LETTERS);
    const { widths } = this.layout;
    this.msnBits = widths[Field.Msn];
    this.ipIdBits = widths[Field.IpId];
    this.tsBits = widths[Field.Ts];
    this.crc = widths[Field.Crc] === 3 ? CRC3 : CRC7;
    this.weight = this.ipIdBits + this.tsBits > 0 ? Weight.Light : Weight.Steady;
  }
}

const PT_0_CRC3 = new Format('pt_0_crc3', '0mmmmccc');

// Each list has the shortest first. Which set is meant depends on the innermost IP-ID's behaviour.
const RTP_FORMATS = [
  PT_0_CRC3,
  new Format('pt_0_crc7', '1000mmmm mccccccc'),
  new Format('pt_1_rnd', '101Mmmmm tttttccc'),
  new Format('pt_1_seq_id', '1001iiii mmmmmccc'),
  new Format('pt_1_seq_ts', '101Mmmmm tttttccc'),
  new Format('pt_2_rnd', '110mmmmm mmtttttt Mccccccc'),
  new Format('pt_2_seq_id', '11000mmm mmmmiiii iccccccc'),
  new Format('pt_2_seq_ts', '1101mmmm mmmttttt Mccccccc'),
  new Format('pt_2_seq_both', '11001mmm mmmmiiii iccccccc tttttttM'),
];

const OTHER_FORMATS = [
  PT_0_CRC3,
  new Format('pt_0_crc7', '100mmmmm mccccccc'),
  new Format('pt_1_seq_id', '101cccmm mmmmiiii'),
  new Format('pt_2_seq_id', '110iiiii iccccccc mmmmmmmm'),
];

const without = (formats: Format[], infix: string): Format[] =>
  formats.filter(({ name }) => !name.includes(infix));

const RTP_SEQUENTIAL = without(RTP_FORMATS, '_rnd');
const RTP_RANDOM = without(RTP_FORMATS, '_seq');
const OTHER_RANDOM = without(OTHER_FORMATS, '_seq');

export function formatsOf(shape: Shape, sequentialIpId: boolean): readonly Format[] {
  if (shape.rtp) return sequentialIpId ? RTP_SEQUENTIAL : RTP_RANDOM;
  return sequentialIpId ? OTHER_FORMATS : OTHER_RANDOM;
}

export function identifyFormat(
  shape: Shape,
  sequentialIpId: boolean,
  type: number,
): Format | undefined {
  const formats = formatsOf(shape, sequentialIpId);
  for (let i = 0; i < formats.length; i++)
    if (formats[i].layout.matches(type, 0)) return formats[i];
  return undefined;
}

/** The p of `msn_lsb(k)`: how far behind its reference an MSN may lie. The ratio is in quarters. */
export function msnLsbOffset(k: number, reorderRatio: number): number {
  return reorderRatio === 0 ? 1 : (reorderRatio << (k - 2)) - 1;
}

/** The p of `ip_id_lsb(k)` and `sdvl_lsb`. */
export function quarterLsbOffset(k: number): number {
  return (1 << (k - 2)) - 1;
}

/** The p of `scaled_ts_lsb(k)`. */
export function scaledTsLsbOffset(k: number, timeStride: number): number {
  return quarterLsbOffset(timeStride === 0 ? k : k + 1);
}
