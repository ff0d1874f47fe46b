import { ChainVariant } from '../chain/changes.ts';
import { IpChain } from '../chain/ip-chain.ts';
import { Outcome } from '../drops.ts';
import { type Crc, crc32, CRC7 } from '../encoding/crc.ts';
import type { Writer } from '../encoding/cursor.ts';
import { IpIdBehavior, ipIdFromOffset, ipIdOffset } from '../encoding/ip-id.ts';
import { Fields } from '../encoding/layout.ts';
import { decodeLsb, lowBits, signedDistance } from '../encoding/lsb.ts';
import { advanceTs } from '../encoding/timestamp.ts';
import type { HeaderReader } from '../framework/header.ts';
import { ContextState, Health } from '../framework/health.ts';
import type { DecompressorChannel, DecompressorContext, Profile } from '../framework/profile.ts';
import { readDynamicChain, readIrregularChain, readStaticItems } from './chains.ts';
import { CoCommon } from './co-common.ts';
import { Field, type Format, formatsOf, msnReach, quarterReach, TypeOctet } from './formats.ts';
import { Headers } from './headers.ts';
import { LatePackets, Reference } from './reference.ts';
import { Responder, Weight } from './responder.ts';
import { ANY_PROTOCOL, type Shape } from './shape.ts';
import { decodeScaledTs } from './timestamp.ts';

// Used within one call, so all contexts share them.
const baseFields = new Fields(Field.Count);
const coCommon = new CoCommon();

/** The receiving end of a ROHCv2 context (RFC 5225 §5.2). */
export class V2Decompressor implements DecompressorContext {
  private chain: IpChain | undefined = undefined;
  /** Those of the packet on trial, and between packets the same as `committed`. */
  private readonly headers: Headers;
  private readonly committed: Headers;
  private readonly reference = new Reference();
  /** Only with a reorder ratio. */
  private late: LatePackets | undefined = undefined;
  private readonly health = new Health();
  private readonly responder: Responder;

  /** A hash of the static chain, to tell a refresh from the IR of another flow. */
  private flow = 0;

  /** Of the packet on trial. */
  private trialFlow = 0;
  private weight = Weight.Ir;
  private msnBits = 0;

  constructor(
    readonly profile: Profile,
    private readonly shape: Shape,
    private readonly channel: DecompressorChannel,
    cid: number,
  ) {
    this.headers = new Headers(shape);
    this.committed = new Headers(shape);
    this.responder = new Responder(channel, cid);
  }

  decompress(input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const isIr = input.type === TypeOctet.Ir;
    const chain = isIr ? this.readStaticChain(input) : this.chain;
    if (!chain) return Outcome.Malformed;
    const outcome = isIr ? this.tryIr(chain, input, out) : this.tryCo(chain, input, out, nowMs);
    if (outcome !== Outcome.Accepted) {
      this.reject(outcome, nowMs);
      return outcome;
    }
    out.payload(input.bytes, input.at, input.end);
    if (this.isOvertaken()) this.rollback();
    else this.commit(chain, nowMs);
    return outcome;
  }

  private readStaticChain(input: HeaderReader): IpChain {
    const start = input.at;
    const chain = IpChain.fromStatic(input, ChainVariant.V2, this.channel.settings.rohcLib);
    const { protocol } = this.shape;
    if (protocol !== ANY_PROTOCOL && protocol !== chain.protocol) input.fail();
    readStaticItems(input, this.headers);
    if (!input.failed) this.trialFlow = crc32(input.bytes, start, input.at);
    return chain;
  }

  private tryIr(chain: IpChain, input: HeaderReader, out: Writer): Outcome {
    this.describe(Weight.Ir, this.shape.snWidth);
    readDynamicChain(input, chain, this.headers);
    if (input.failed) return Outcome.Malformed;
    if (!input.irCrcHolds()) return Outcome.CrcMismatch;
    return this.build(chain, input, out) ? Outcome.Accepted : Outcome.TooLarge;
  }

  private tryCo(chain: IpChain, input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { type } = input;
    if (type === TypeOctet.CoCommon || type === TypeOctet.CoRepair) {
      if (!this.health.permits(CRC7.width)) return Outcome.ContextDamaged;
      return type === TypeOctet.CoCommon
        ? this.tryCoCommon(chain, input, out, nowMs)
        : this.tryCoRepair(chain, input, out);
    }
    const format = this.formatOf(chain, type);
    if (!format) return Outcome.Malformed;
    if (!this.health.permits(format.crc.width)) return Outcome.ContextDamaged;
    this.describe(
      format.ipIdBits + format.tsBits > 0 ? Weight.Light : Weight.Steady,
      format.msnBits,
    );
    baseFields.clear();
    format.layout.read(type, input, baseFields);
    readIrregularChain(input, chain, this.headers, false);
    if (input.failed) return Outcome.Malformed;
    if (!this.decode(chain, baseFields, true, nowMs)) return Outcome.CrcMismatch;
    return this.verify(chain, input, out, format.crc, baseFields.values[Field.Crc]);
  }

  private formatOf(chain: IpChain, type: number): Format | undefined {
    const formats = formatsOf(this.shape, chain.inner.isSequential);
    for (let i = 0; i < formats.length; i++)
      if (formats[i].layout.matches(type, 0)) return formats[i];
    return undefined;
  }

  private tryCoCommon(chain: IpChain, input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { fields } = coCommon;
    coCommon.read(input, chain, this.headers);
    readIrregularChain(input, chain, this.headers, coCommon.outerIp);
    this.describe(Weight.CoCommon, fields.bits[Field.Msn]);
    if (input.failed) return Outcome.Malformed;
    if (!this.decode(chain, fields, coCommon.scaledTs, nowMs)) return Outcome.CrcMismatch;
    if (coCommon.controlCrc !== this.controlCrc(chain)) return Outcome.CrcMismatch;
    return this.verify(chain, input, out, CRC7, fields.values[Field.Crc]);
  }

  /** RFC 5225 §6.8.2.2 */
  private tryCoRepair(chain: IpChain, input: HeaderReader, out: Writer): Outcome {
    const crc = input.u8();
    const controlCrc = input.u8();
    readDynamicChain(input, chain, this.headers);
    this.describe(Weight.CoRepair, this.shape.snWidth);
    if (input.failed || crc >> 7 !== 0 || controlCrc >> 3 !== 0) return Outcome.Malformed;
    if (controlCrc !== this.controlCrc(chain)) return Outcome.CrcMismatch;
    return this.verify(chain, input, out, CRC7, crc);
  }

  private describe(weight: Weight, msnBits: number): void {
    this.weight = weight;
    this.msnBits = msnBits;
  }

  private controlCrc(chain: IpChain): number {
    return this.headers.controlCrc(chain, this.channel.settings.rohcLib);
  }

  /** Sets the fields that are sent as low bits or inferred. False if there is no stride to scale by. */
  private decode(
    { inner }: IpChain,
    { values, bits }: Fields,
    scaled: boolean,
    nowMs: number,
  ): boolean {
    const { headers, late } = this;
    const { snWidth, rtp } = this.shape;
    const k = Math.min(bits[Field.Msn], snWidth);
    const p = msnReach(k, headers.reorderRatio);
    const msn = lowBits(decodeLsb(values[Field.Msn], k, this.reference.msn, p), snWidth);
    const reference = late ? late.referenceFor(msn, this.reference) : this.reference;
    headers.msn = msn;
    if (inner.isSequential) {
      const swapped = inner.behavior === IpIdBehavior.Swapped;
      inner.id = decodeIpId(values[Field.IpId], bits[Field.IpId], reference, swapped, msn);
    }
    if (!rtp) return true;

    const lsbs = values[Field.Ts];
    const tsBits = bits[Field.Ts];
    headers.marker = values[Field.Marker];
    if (tsBits === 0) {
      headers.ts = advanceTs(
        reference.ts,
        signedDistance(msn, reference.msn, 16),
        headers.tsStride,
      );
    } else if (!scaled) {
      headers.ts = decodeLsb(lsbs, tsBits, reference.ts, quarterReach(tsBits));
    } else {
      if (headers.tsStride === 0) return false;
      headers.ts = decodeScaledTs(lsbs, tsBits, reference.ts, nowMs - reference.arrivalMs, headers);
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

  private isOvertaken(): boolean {
    const { late } = this;
    if (!late || this.weight === Weight.Ir) return false;
    const isSound = this.health.state === ContextState.FullContext;
    return isSound && late.passesOver(this.headers.msn, this.reference);
  }

  private commit(chain: IpChain, nowMs: number): void {
    const { headers, reference, health, weight } = this;
    const msnStep = signedDistance(headers.msn, reference.msn, this.shape.snWidth);
    if (weight >= Weight.CoCommon) this.commitChanges(chain);
    else this.committed.coverage = headers.coverage;
    chain.commit();
    reference.msn = headers.msn;
    reference.ts = headers.ts;
    reference.arrivalMs = nowMs;
    const { id, behavior } = chain.inner;
    reference.idOffset = ipIdOffset(id, behavior === IpIdBehavior.Swapped, headers.msn);
    this.late?.remember(reference);

    if (weight >= Weight.CoRepair) health.renewed();
    else health.passed();
    if (msnStep > 1 && weight !== Weight.Ir) health.noteLoss();
    this.responder.accepted(headers, weight, this.msnBits, msnStep);
  }

  private commitChanges(chain: IpChain): void {
    const { headers, committed } = this;
    if (this.weight === Weight.Ir && this.trialFlow !== this.flow) {
      this.flow = this.trialFlow;
      this.responder.restart();
      this.late = undefined;
    }
    if (headers.reorderRatio === 0) this.late = undefined;
    else this.late ??= new LatePackets(this.shape.snWidth);
    this.chain = chain;
    committed.copyFrom(headers);
  }

  private rollback(): void {
    this.chain?.rollback();
    this.headers.copyFrom(this.committed);
  }

  private reject(outcome: Outcome, nowMs: number): void {
    this.rollback();
    if (outcome === Outcome.TooLarge) return;
    if (outcome !== Outcome.ContextDamaged) this.health.failed();
    this.responder.dropped(this.health, this.reference.msn, nowMs);
  }
}

/** With no bits the offset stays; with 16 they are the IP-ID itself (RFC 5225 §6.6.12). */
function decodeIpId(
  lsbs: number,
  k: number,
  { idOffset }: Reference,
  swapped: boolean,
  msn: number,
): number {
  if (k === 16) return lsbs;
  const offset = k === 0 ? idOffset : decodeLsb(lsbs, k, idOffset, quarterReach(k));
  return ipIdFromOffset(offset, swapped, msn);
}
