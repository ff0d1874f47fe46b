// The sixteen base headers of fixed size (RFC 6846 §8.2).
import { Layout } from '../encoding/layout.ts';

export const enum Field {
  SeqNumber,
  SeqScaled,
  AckNumber,
  AckScaled,
  Window,
  IpId,
  Ttl,
  Msn,
  Psh,
  Rsf,
  ListPresent,
  EcnUsed,
  Crc,
  Count,
}

/** The letter of each field in the drawings below; a capital is the scaled number. */
const LETTERS = 'sSaAwitmprlec';

/** The offsets p of the LSB encodings that are the same in every format. */
export const enum LsbOffset {
  Msn = 4,
  SeqScaled = 7,
  AckScaled = 3,
  Window = 16383,
}

export const MSN_BITS = 4;

export class Format extends Layout {
  /** seq_8 and rnd_8: with RST, SYN or FIN, a list, ecn_used and a 7-bit CRC. */
  readonly isExtended: boolean;
  readonly seqOffset: number;
  readonly ackOffset: number;
  readonly ipIdOffset: number;

  constructor(
    readonly name: string,
    pattern: string,
    { seq = 0, ack = 0, ipId = 3 } = {},
  ) {
    super(pattern, LETTERS);
    this.isExtended = this.widths[Field.Crc] === 7;
    this.seqOffset = seq;
    this.ackOffset = ack;
    this.ipIdOffset = ipId;
  }
}

/** The formats for one kind of IP-ID behaviour. */
class FormatSet {
  private readonly byType: (Format | undefined)[];

  /** @param formats in the order of preference, the smallest first */
  constructor(readonly formats: readonly Format[]) {
    this.byType = Array.from({ length: 256 }, (_, type) =>
      formats.find((format) => format.matches(type, 0)),
    );
  }

  ofType(type: number): Format | undefined {
    return this.byType[type];
  }
}

// prettier-ignore
const SEQUENTIAL_FORMATS = new FormatSet([
  new Format('seq_4', '0AAAAiii mmmmpccc', { ipId: 1 }),
  new Format('seq_2', '11010iii iiiiSSSS mmmmpccc'),
  new Format('seq_1', '1010iiii ssssssss ssssssss mmmmpccc', { seq: 32767 }),
  new Format('seq_3', '1001iiii aaaaaaaa aaaaaaaa mmmmpccc', { ack: 16383 }),
  new Format('seq_6', '11011SSS Siiiiiii aaaaaaaa aaaaaaaa mmmmpccc', { ack: 16383 }),
  new Format('seq_5', '1000iiii aaaaaaaa aaaaaaaa ssssssss ssssssss mmmmpccc', { seq: 32767, ack: 16383 }),
  new Format('seq_7', '1100wwww wwwwwwww wwwiiiii aaaaaaaa aaaaaaaa mmmmpccc', { ack: 32767 }),
  new Format('seq_8', '1011iiii lccccccc mmmmpttt eaaaaaaa aaaaaaaa rrssssss ssssssss', { seq: 8191, ack: 8191 }),
]);

// prettier-ignore
const RANDOM_FORMATS = new FormatSet([
  new Format('rnd_2', '1100SSSS mmmmpccc'),
  new Format('rnd_4', '1101AAAA mmmmpccc'),
  new Format('rnd_3', '0aaaaaaa aaaaaaaa mmmmpccc', { ack: 8191 }),
  new Format('rnd_1', '101110ss ssssssss ssssssss mmmmpccc', { seq: 65535 }),
  new Format('rnd_6', '1010cccp aaaaaaaa aaaaaaaa mmmmSSSS', { ack: 16383 }),
  new Format('rnd_5', '100pmmmm cccsssss ssssssss saaaaaaa aaaaaaaa', { seq: 8191, ack: 8191 }),
  new Format('rnd_7', '101111aa aaaaaaaa aaaaaaaa wwwwwwww wwwwwwww mmmmpccc', { ack: 65535 }),
  new Format('rnd_8', '10110rrl cccccccm mmmpttte ssssssss ssssssss aaaaaaaa aaaaaaaa', { seq: 65535, ack: 16383 }),
]);

export function formatsFor(hasSequentialIpId: boolean): FormatSet {
  return hasSequentialIpId ? SEQUENTIAL_FORMATS : RANDOM_FORMATS;
}
