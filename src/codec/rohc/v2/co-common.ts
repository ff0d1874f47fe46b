// co_common (RFC 5225 §6.8.2.4), the base header that can change nearly any dynamic field:
//
//   fixed part   [flags]   [flags2]   [TOS]   [TTL]   [PT]   MSN   [IP-ID]
//   with RTP:    TS   [ts_stride]   [time_stride]   [CSRC list]
import { IpChange } from '../chain/changes.ts';
import type { IpChain } from '../chain/ip-chain.ts';
import type { Reader } from '../../../packet/cursor.ts';
import { Fields, Layout } from '../encoding/layout.ts';
import type { HeaderWriter } from '../framework/header.ts';
import { Field, TypeOctet } from './formats.ts';
import { Coverage, type Headers } from './headers.ts';
import { Change, type Shape } from './shape.ts';
import { readStride, readVariable, variableBits, writeStride, writeVariable } from './variable.ts';

/** In the order of LETTERS. */
const enum Flag {
  Marker,
  Crc,
  ControlCrc,
  HasFlags,
  HasFlags2,
  ScaledTs,
  HasTsStride,
  LongIpId,
  OuterIp,
  HasTtl,
  HasTos,
  Df,
  IdBehavior,
  ReorderRatio,
  HasList,
  HasPayloadType,
  HasTimeStride,
  Padding,
  Extension,
  CoverageBehavior,
  Count,
}

const LETTERS = 'MckFGsSIOLQdbrCYTpxv';
const layout = (pattern: string): Layout => new Layout(pattern, LETTERS);

const FIXED = layout('11111010 Iccccccc FLQrrkkk');
const FLAGS = layout('Odbb0000');
const UDP_LITE_FLAGS = layout('00Odbbvv');

const RTP_FIXED = layout('11111010 Mccccccc FGsSIkkk');
const RTP_FLAGS = layout('OLQdbbrr');
const RTP_FLAGS2 = layout('CYTpx000');
const RTP_UDP_LITE_FLAGS2 = layout('0CYTpxvv');

const flagsOf = ({ rtp, udpLite }: Shape): Layout =>
  rtp ? RTP_FLAGS : udpLite ? UDP_LITE_FLAGS : FLAGS;
const flags2Of = ({ udpLite }: Shape): Layout => (udpLite ? RTP_UDP_LITE_FLAGS2 : RTP_FLAGS2);

const TOS = IpChange.Dscp | IpChange.Ecn;
const OUTER_IP = IpChange.OuterTos | IpChange.OuterTtl;
const IN_ANY_FLAGS = OUTER_IP | IpChange.Df | IpChange.IdBehavior;
const IN_FLAGS = IN_ANY_FLAGS | Change.CoverageBehavior;
const IN_RTP_FLAGS = IN_ANY_FLAGS | IpChange.Ttl | TOS;
const IN_RTP_FLAGS2 =
  Change.Csrcs | Change.PayloadType | Change.TimeStride | Change.RtpFlags | Change.CoverageBehavior;

/** The changes that no base header of fixed size can carry. */
export const CO_COMMON_CHANGES = IN_RTP_FLAGS | IN_RTP_FLAGS2 | Change.TsStride | Change.TsOffset;

/**
 * The part of a co_common header that is not a field of the context: its low bits, as any base
 * header has them, and what says how to read them. The rest goes straight to or from the context.
 */
export class CoCommon {
  /** `Field.IpId` is the offset if it has 8 bits, and the IP-ID itself if 16. */
  readonly fields = new Fields(Field.Count);
  scaledTs = false;
  outerIp = false;
  controlCrc = 0;

  private readonly flags = new Fields(Flag.Count);

  /**
   * Writes the fields that `changes` names. It sets `outerIp`; all else must have been set.
   * @param knownCsrcs one bit for each index whose item the decompressor has
   */
  write(
    out: HeaderWriter,
    chain: IpChain,
    headers: Headers,
    changes: number,
    knownCsrcs: number,
  ): void {
    const { shape } = headers;
    const { values, bits } = this.fields;
    const flags = this.flags.values;
    this.outerIp = (changes & OUTER_IP) !== 0;
    this.setFlags(chain, headers, changes);
    (shape.rtp ? RTP_FIXED : FIXED).write(out, flags);
    if (flags[Flag.HasFlags]) flagsOf(shape).write(out, flags);
    if (flags[Flag.HasFlags2]) flags2Of(shape).write(out, flags);
    if (flags[Flag.HasTos]) out.u8(chain.inner.tos);
    if (flags[Flag.HasTtl]) out.u8(chain.inner.ttl);
    if (flags[Flag.HasPayloadType]) out.u8(headers.payloadType);
    if (shape.generatesMsn) out.u8(values[Field.Msn]);
    else writeVariable(out, values[Field.Msn], bits[Field.Msn]);
    if (bits[Field.IpId] === 16) out.u16(values[Field.IpId]);
    else if (bits[Field.IpId] === 8) out.u8(values[Field.IpId]);
    if (!shape.rtp) return;

    writeVariable(out, values[Field.Ts], bits[Field.Ts]);
    if (flags[Flag.HasTsStride]) writeStride(out, headers.tsStride);
    if (flags[Flag.HasTimeStride]) writeStride(out, headers.timeStride);
    if (flags[Flag.HasList]) headers.csrcs.write(out, knownCsrcs);
  }

  private setFlags({ inner }: IpChain, headers: Headers, changes: number): void {
    const { rtp } = headers.shape;
    const flags = this.flags.values;
    flags[Flag.Marker] = headers.marker;
    flags[Flag.Crc] = this.fields.values[Field.Crc];
    flags[Flag.ControlCrc] = this.controlCrc;
    flags[Flag.HasFlags] = anyOf(changes, rtp ? IN_RTP_FLAGS : IN_FLAGS);
    flags[Flag.HasFlags2] = anyOf(changes, rtp ? IN_RTP_FLAGS2 : 0);
    flags[Flag.ScaledTs] = Number(this.scaledTs);
    flags[Flag.HasTsStride] = anyOf(changes, Change.TsStride);
    flags[Flag.LongIpId] = Number(this.fields.bits[Field.IpId] === 16);
    flags[Flag.OuterIp] = Number(this.outerIp);
    flags[Flag.HasTtl] = anyOf(changes, IpChange.Ttl);
    flags[Flag.HasTos] = anyOf(changes, TOS);
    flags[Flag.Df] = inner.df;
    flags[Flag.IdBehavior] = inner.behavior;
    flags[Flag.ReorderRatio] = headers.reorderRatio;
    flags[Flag.HasList] = anyOf(changes, Change.Csrcs);
    flags[Flag.HasPayloadType] = anyOf(changes, Change.PayloadType);
    flags[Flag.HasTimeStride] = anyOf(changes, Change.TimeStride);
    flags[Flag.Padding] = headers.padding;
    flags[Flag.Extension] = headers.extension;
    flags[Flag.CoverageBehavior] = headers.coverageBehavior;
  }

  /** Reads all after the type octet. */
  read(input: Reader, chain: IpChain, headers: Headers): void {
    const { shape } = headers;
    const { inner } = chain;
    const flags = this.flags.values;
    this.flags.clear();
    this.fields.clear();
    (shape.rtp ? RTP_FIXED : FIXED).read(TypeOctet.CoCommon, input, this.flags);
    if (flags[Flag.HasFlags]) this.readFlags(input, flagsOf(shape));
    if (flags[Flag.HasFlags2]) this.readFlags(input, flags2Of(shape));
    this.applyFlags(chain, headers);
    if (flags[Flag.HasTos]) inner.tos = input.u8();
    if (flags[Flag.HasTtl]) inner.ttl = input.u8();
    if (flags[Flag.HasPayloadType]) headers.payloadType = input.u8();
    if (shape.generatesMsn) this.fields.append(Field.Msn, input.u8(), 8);
    else this.readVariableField(input, Field.Msn, shape.snWidth);
    if (inner.isSequential) {
      if (flags[Flag.LongIpId]) this.fields.append(Field.IpId, input.u16(), 16);
      else this.fields.append(Field.IpId, input.u8(), 8);
    }
    if (shape.rtp) this.readRtpPart(input, headers);
    if (headers.payloadType > 0x7f || headers.coverageBehavior > Coverage.Irregular) input.fail();
  }

  private readRtpPart(input: Reader, headers: Headers): void {
    const flags = this.flags.values;
    this.readVariableField(input, Field.Ts, 32);
    if (flags[Flag.HasTsStride]) headers.tsStride = readStride(input);
    if (flags[Flag.HasTimeStride]) headers.timeStride = readStride(input);
    if (flags[Flag.HasList]) headers.csrcs = headers.csrcs.read(input, false);
    // `variable_scaled_timestamp` has no form for a new stride.
    if (flags[Flag.HasTsStride] && this.scaledTs) input.fail();
  }

  private readFlags(input: Reader, octet: Layout): void {
    const first = input.u8();
    if (!octet.matches(first, 0)) input.fail();
    octet.read(first, input, this.flags);
  }

  private applyFlags({ inner }: IpChain, headers: Headers): void {
    const { values: flags, bits } = this.flags;
    this.fields.append(Field.Marker, flags[Flag.Marker], 1);
    this.fields.append(Field.Crc, flags[Flag.Crc], 7);
    this.controlCrc = flags[Flag.ControlCrc];
    this.scaledTs = flags[Flag.ScaledTs] !== 0;
    this.outerIp = flags[Flag.OuterIp] !== 0;
    if (flags[Flag.HasFlags] && inner.v4) {
      inner.df = flags[Flag.Df];
      inner.behavior = flags[Flag.IdBehavior];
    }
    if (flags[Flag.HasFlags2]) {
      headers.padding = flags[Flag.Padding];
      headers.extension = flags[Flag.Extension];
    }
    if (bits[Flag.ReorderRatio]) headers.reorderRatio = flags[Flag.ReorderRatio];
    if (bits[Flag.CoverageBehavior]) headers.coverageBehavior = flags[Flag.CoverageBehavior];
  }

  private readVariableField(input: Reader, field: Field, width: number): void {
    const k = variableBits(input, width);
    this.fields.append(field, readVariable(input, k), k);
  }
}

function anyOf(changes: number, mask: number): number {
  return (changes & mask) === 0 ? 0 : 1;
}
