// co_common (RFC 6846 §8.2): five octets of flags, then whichever fields they announce.
//
//   [seq]  [ack]  [ack_stride]  [window]  [IP-ID]  [urg_ptr]  [DSCP]  [TTL]
import { IpChange } from '../chain/changes.ts';
import type { IpHeader } from '../chain/ip-header.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { IpIdBehavior } from '../encoding/ip-id.ts';
import { Fields, Layout } from '../encoding/layout.ts';
import { decodeLsb } from '../encoding/lsb.ts';
import type { HeaderWriter } from '../framework/header.ts';
import { Change } from './changes.ts';
import type { Distances } from './distances.ts';
import { Flag } from './header.ts';
import { type Incoming, News } from './incoming.ts';
import { Indicator, indicatorOf, P } from './indicator.ts';
import type { Outgoing } from './outgoing.ts';

const enum Common {
  OuterTtl,
  Ack,
  Psh,
  Rsf,
  Msn,
  SeqIndicator,
  AckIndicator,
  HasAckStride,
  HasWindow,
  WholeIpId,
  HasUrgPtr,
  Reserved,
  EcnUsed,
  HasDscp,
  HasTtl,
  HasList,
  IpIdBehavior,
  Urg,
  Df,
  Crc,
  Count,
}

const FLAGS = new Layout('1111101o Aprrmmmm ssaakwiu zedtlbbU fccccccc', 'oAprmsakwiuzedtlbUfc');

const OCTETS_OF_INDICATOR = [0, 1, 2, 4];
const DSCP = 0xfc;

const fields = new Fields(Common.Count);

export const isCoCommon = (type: number): boolean => FLAGS.matches(type, 0);

/** Its size where seq_8 or rnd_8 would do too, and so only these fields can be there. */
export function plainCoCommonSize(flow: Outgoing, { seqNumber, ackNumber }: Distances): number {
  return (
    FLAGS.size +
    OCTETS_OF_INDICATOR[indicatorOf(seqNumber)] +
    OCTETS_OF_INDICATOR[indicatorOf(ackNumber)] +
    Number(flow.chain.inner.isSequential)
  );
}

export function writeCoCommon(
  out: HeaderWriter,
  flow: Outgoing,
  distances: Distances,
  hasList: boolean,
  crc: number,
): void {
  const { tcp } = flow;
  const ip = flow.chain.inner;
  const { values } = fields;
  setFlags(flow, distances);
  values[Common.HasList] = Number(hasList);
  values[Common.Crc] = crc;
  FLAGS.write(out, values);
  writeNumber(out, tcp.seqNumber, values[Common.SeqIndicator]);
  writeNumber(out, tcp.ackNumber, values[Common.AckIndicator]);
  if (values[Common.HasAckStride]) out.u16(tcp.ackStride);
  if (values[Common.HasWindow]) out.u16(tcp.window);
  if (values[Common.WholeIpId]) out.u16(ip.id);
  else if (ip.isSequential) out.u8(flow.ipIdOffset);
  if (values[Common.HasUrgPtr]) out.u16(tcp.urgPtr);
  if (values[Common.HasDscp]) out.u8(ip.tos & DSCP);
  if (values[Common.HasTtl]) out.u8(ip.ttl);
}

function setFlags({ tcp, chain, msnWindow }: Outgoing, distances: Distances): void {
  const ip = chain.inner;
  const { unsure } = msnWindow;
  const { values } = fields;
  values[Common.OuterTtl] = unsure & IpChange.OuterTtl ? 1 : 0;
  values[Common.Ack] = tcp.bit(Flag.Ack);
  values[Common.Psh] = tcp.bit(Flag.Psh);
  values[Common.Rsf] = tcp.rsfIndex;
  values[Common.Msn] = tcp.msn;
  values[Common.SeqIndicator] = indicatorOf(distances.seqNumber);
  values[Common.AckIndicator] = indicatorOf(distances.ackNumber);
  values[Common.HasAckStride] = unsure & Change.AckStride ? 1 : 0;
  values[Common.HasWindow] = Number(!distances.window.isZero);
  values[Common.WholeIpId] = Number(ip.isSequential && !distances.ipIdOffset.fits(8, P.IpId));
  values[Common.HasUrgPtr] = unsure & Change.UrgPtr ? 1 : 0;
  values[Common.Reserved] = 0;
  values[Common.EcnUsed] = Number(tcp.ecnUsed);
  values[Common.HasDscp] = unsure & IpChange.Dscp ? 1 : 0;
  values[Common.HasTtl] = unsure & IpChange.Ttl ? 1 : 0;
  values[Common.IpIdBehavior] = ip.behavior;
  values[Common.Urg] = tcp.bit(Flag.Urg);
  values[Common.Df] = ip.df;
}

export function readCoCommon(type: number, input: Reader, tcp: Incoming, ip: IpHeader): void {
  const { values } = fields;
  fields.clear();
  FLAGS.read(type, input, fields);
  takeFlags(input, tcp, ip);
  tcp.seqNumber = readNumber(input, tcp.seqNumber, values[Common.SeqIndicator]);
  tcp.ackNumber = readNumber(input, tcp.ackNumber, values[Common.AckIndicator]);
  if (values[Common.HasAckStride]) tcp.ackStride = input.u16();
  if (values[Common.HasWindow]) tcp.window = input.u16();
  if (ip.isSequential) {
    if (values[Common.WholeIpId]) ip.id = input.u16();
    else tcp.decodeIpId(ip, input.u8(), 8, P.IpId);
  }
  if (values[Common.HasUrgPtr]) tcp.urgPtr = input.u16();
  if (values[Common.HasDscp]) {
    if (input.peek() & ~DSCP) input.fail();
    ip.tos = input.u8() | (ip.tos & ~DSCP);
  }
  if (values[Common.HasTtl]) ip.ttl = input.u8();
}

function takeFlags(input: Reader, tcp: Incoming, ip: IpHeader): void {
  const { values } = fields;
  if (values[Common.Reserved]) input.fail();
  tcp.crc = values[Common.Crc];
  tcp.news = values[Common.HasList] ? News.StrongCrc | News.List : News.StrongCrc;
  tcp.hasOuterTtl = values[Common.OuterTtl] === 1;
  tcp.ecnUsed = values[Common.EcnUsed] === 1;
  tcp.decodeMsn(values[Common.Msn]);
  tcp.setFlags(values[Common.Urg], values[Common.Ack], values[Common.Psh], values[Common.Rsf]);
  if (ip.v4) {
    ip.df = values[Common.Df];
    ip.behavior = values[Common.IpIdBehavior];
  } else if (values[Common.Df] || values[Common.IpIdBehavior] <= IpIdBehavior.Swapped) {
    input.fail();
  }
}

function writeNumber(out: Writer, number: number, indicator: Indicator): void {
  if (indicator === Indicator.Lsb8) out.u8(number);
  else if (indicator === Indicator.Lsb16) out.u16(number);
  else if (indicator === Indicator.Irregular) out.i32(number);
}

function readNumber(input: Reader, reference: number, indicator: Indicator): number {
  if (indicator === Indicator.Static) return reference;
  if (indicator === Indicator.Lsb8) return decodeLsb(input.u8(), 8, reference, P.Of8);
  return indicator === Indicator.Lsb16
    ? decodeLsb(input.u16(), 16, reference, P.Of16)
    : input.i32();
}
