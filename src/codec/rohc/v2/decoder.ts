import { crc32 } from '../../../packet/crc32.ts';
import { hasValidUdpChecksum } from '../../../packet/ip.ts';
import { ChainVariant } from '../chain/changes.ts';
import { IpChain } from '../chain/ip-chain.ts';
import { Outcome } from '../drops.ts';
import { type Crc, CRC7 } from '../encoding/crc.ts';
import type { Writer } from '../../../packet/cursor.ts';
import { IpIdBehavior, ipIdFromOffset } from '../encoding/ip-id.ts';
import { Fields } from '../encoding/layout.ts';
import { decodeLsb, lowBits, signedDistance } from '../encoding/lsb.ts';
import { advanceTs } from '../encoding/timestamp.ts';
import type { HeaderReader } from '../framework/header.ts';
import { readDynamicChain, readIrregularChain, readStaticItems } from './chains.ts';
import { CoCommon } from './co-common.ts';
import { Field, type Format, msnLsbOffset, quarterLsbOffset, Weight } from './formats.ts';
import { Headers } from './headers.ts';
import { type LatePackets, Reference } from './reference.ts';
import { ANY_PROTOCOL, type Shape } from './shape.ts';
import { decodeScaledTs } from './timestamp.ts';

// Used for one packet, so all contexts share them.
const baseFields = new Fields(Field.Count);
const coCommon = new CoCommon();

/**
 * Reads a header, and writes and verifies the headers that it stands for (RFC 5225 §6.4). It
 * changes `headers` and the chain as it goes; its owner commits them or rolls them back.
 */
export class Decoder {
  readonly headers: Headers;
  /** The last header that updated the context. */
  readonly reference = new Reference();
  /** Only with a reorder ratio. */
  late: LatePackets | undefined = undefined;

  /** These describe the header that was last read. */
  weight = Weight.Ir;
  msnBits = 0;
  /** A hash of the last static chain, which tells a refresh from the IR of another flow. */
  flow = 0;

  constructor(
    private readonly shape: Shape,
    private readonly rohcLib: boolean,
  ) {
    this.headers = new Headers(shape);
  }

  /** How far the MSN lies beyond that of the reference. */
  get msnStep(): number {
    return signedDistance(this.headers.msn, this.reference.msn, this.shape.snWidth);
  }

  readStaticChain(input: HeaderReader): IpChain {
    const start = input.at;
    const chain = IpChain.fromStatic(input, ChainVariant.V2, this.rohcLib);
    const { protocol } = this.shape;
    if (protocol !== ANY_PROTOCOL && protocol !== chain.protocol) input.fail();
    readStaticItems(input, this.headers);
    if (!input.failed) this.flow = crc32(input.bytes, start, input.at);
    return chain;
  }

  /** The rest of an IR, after its static chain. */
  tryIr(chain: IpChain, input: HeaderReader, out: Writer): Outcome {
    this.describe(Weight.Ir, this.shape.snWidth);
    readDynamicChain(input, chain, this.headers);
    if (input.failed) return Outcome.Malformed;
    if (!input.irCrcHolds()) return Outcome.CrcMismatch;
    return this.build(chain, input, out) ? Outcome.Accepted : Outcome.TooLarge;
  }

  /** RFC 5225 §6.8.2.2 */
  tryCoRepair(chain: IpChain, input: HeaderReader, out: Writer): Outcome {
    this.describe(Weight.CoRepair, this.shape.snWidth);
    const crc = input.u8();
    const controlCrc = input.u8();
    readDynamicChain(input, chain, this.headers);
    if (input.failed || crc >> 7 !== 0 || controlCrc >> 3 !== 0) return Outcome.Malformed;
    if (controlCrc !== this.headers.controlCrc(chain, this.rohcLib)) return Outcome.CrcMismatch;
    return this.verify(chain, input, out, CRC7, crc);
  }

  tryCoCommon(chain: IpChain, input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { headers } = this;
    const { fields } = coCommon;
    coCommon.read(input, chain, headers);
    readIrregularChain(input, chain, headers, coCommon.outerIp);
    if (input.failed) return Outcome.Malformed;
    this.describe(Weight.CoCommon, Math.min(fields.bits[Field.Msn], this.shape.snWidth));
    this.decodeMsn(fields, 0);
    if (!this.decodeOthers(chain, fields, coCommon.scaledTs, nowMs)) return Outcome.CrcMismatch;
    if (coCommon.controlCrc !== headers.controlCrc(chain, this.rohcLib)) return Outcome.CrcMismatch;
    return this.verify(chain, input, out, CRC7, fields.values[Field.Crc]);
  }

  /** Reads a header of this format for `tryFormat`, and returns whether it is whole. */
  readFormat(format: Format, chain: IpChain, input: HeaderReader): boolean {
    this.describe(format.weight, format.msnBits);
    baseFields.clear();
    format.layout.read(input.type, input, baseFields);
    readIrregularChain(input, chain, this.headers, false);
    return !input.failed;
  }

  /** @param wraps how often the bits of the MSN are taken to have wrapped during a loss */
  tryFormat(
    format: Format,
    chain: IpChain,
    input: HeaderReader,
    out: Writer,
    nowMs: number,
    wraps: number,
  ): Outcome {
    this.decodeMsn(baseFields, wraps);
    if (!this.decodeOthers(chain, baseFields, true, nowMs)) return Outcome.CrcMismatch;
    return this.verify(chain, input, out, format.crc, baseFields.values[Field.Crc]);
  }

  /** Whether the UDP checksum holds for the headers that end at `out.at` and the payload. */
  udpChecksumHolds(chain: IpChain, input: HeaderReader, out: Writer): boolean {
    const { at } = out;
    const udpAt = at - this.headers.size;
    const ipAt = udpAt - chain.levels[chain.levels.length - 1].size;
    out.copy(input.bytes, input.at, input.end);
    out.at = at;
    return hasValidUdpChecksum(out.bytes, ipAt, udpAt, at + input.remaining);
  }

  private describe(weight: Weight, msnBits: number): void {
    this.weight = weight;
    this.msnBits = msnBits;
  }

  private decodeMsn({ values }: Fields, wraps: number): void {
    const { headers, msnBits: k } = this;
    const p = msnLsbOffset(k, headers.reorderRatio);
    const msn = decodeLsb(values[Field.Msn], k, this.reference.msn, p);
    headers.msn = lowBits(msn + (wraps << k), this.shape.snWidth);
  }

  /** Sets the IP-ID and the timestamp. Returns false if there is no stride to scale by. */
  private decodeOthers(
    { inner }: IpChain,
    { values, bits }: Fields,
    scaledTs: boolean,
    nowMs: number,
  ): boolean {
    const { headers, late } = this;
    const { msn, tsStride } = headers;
    const reference = late ? late.referenceFor(msn, this.reference) : this.reference;
    if (inner.isSequential) {
      const swapped = inner.behavior === IpIdBehavior.Swapped;
      inner.id = decodeIpId(values[Field.IpId], bits[Field.IpId], reference.idOffset, swapped, msn);
    }
    if (!this.shape.rtp) return true;

    const lsbs = values[Field.Ts];
    const k = bits[Field.Ts];
    headers.marker = values[Field.Marker];
    if (k === 0) {
      headers.ts = advanceTs(reference.ts, signedDistance(msn, reference.msn, 16), tsStride);
    } else if (!scaledTs) {
      headers.ts = decodeLsb(lsbs, k, reference.ts, quarterLsbOffset(k));
    } else {
      if (tsStride === 0) return false;
      headers.ts = decodeScaledTs(lsbs, k, reference.ts, nowMs - reference.arrivalMs, headers);
    }
    return true;
  }

  private build(chain: IpChain, input: HeaderReader, out: Writer): boolean {
    if (!chain.build(out, this.headers.size + input.remaining)) return false;
    this.headers.build(out, input.remaining);
    return true;
  }

  private verify(
    chain: IpChain,
    input: HeaderReader,
    out: Writer,
    crc: Crc,
    sent: number,
  ): Outcome {
    const start = out.at;
    if (!this.build(chain, input, out)) return Outcome.TooLarge;
    return crc.of(out.bytes, start, out.at) === sent ? Outcome.Accepted : Outcome.CrcMismatch;
  }
}

/** With no bits the offset stays (RFC 5225 §6.6.12); with 16 they are the IP-ID itself. */
function decodeIpId(
  lsbs: number,
  k: number,
  reference: number,
  swapped: boolean,
  msn: number,
): number {
  if (k === 16) return lsbs;
  const offset = k === 0 ? reference : decodeLsb(lsbs, k, reference, quarterLsbOffset(k));
  return ipIdFromOffset(offset, swapped, msn);
}
