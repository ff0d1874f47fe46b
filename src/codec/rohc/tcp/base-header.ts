// Chooses, writes and reads the base headers of fixed size. Their drawings are in formats.ts.
import type { IpHeader } from '../chain/ip-header.ts';
import type { Reader } from '../../../packet/cursor.ts';
import { Fields, type LayoutSink } from '../encoding/layout.ts';
import { decodeLsb, type Spread } from '../encoding/lsb.ts';
import { Change, Changes } from './changes.ts';
import type { Distances } from './distances.ts';
import { Field, type Format, formatsFor, LsbOffset } from './formats.ts';
import { Flag } from './header.ts';
import { type Incoming, News } from './incoming.ts';
import type { Outgoing } from './outgoing.ts';
import { fitsScaled, scale, unscale } from './scaling.ts';

const TTL_OFFSET = 3;

const fields = new Fields(Field.Count);

/** The smallest that restores the packet from every reference, if any does. */
export function chooseFormat(
  flow: Outgoing,
  distances: Distances,
  needsList: boolean,
): Format | undefined {
  const { tcp, msnWindow } = flow;
  const { unsure } = msnWindow;
  if (unsure & Changes.Common || (tcp.flags & (Flag.Ack | Flag.Urg)) !== Flag.Ack) return undefined;
  const mustExtend =
    needsList ||
    (unsure & Changes.Extended) !== 0 ||
    (tcp.flags & Flag.Rsf) !== 0 ||
    msnWindow.wantsStrongCrc;
  const { formats } = formatsFor(flow.chain.inner.isSequential);
  for (let i = 0; i < formats.length; i++) {
    const format = formats[i];
    if ((format.isExtended || !mustExtend) && restores(format, flow, distances)) return format;
  }
  return undefined;
}

function restores(format: Format, flow: Outgoing, distances: Distances): boolean {
  const { widths } = format;
  const { unsure } = flow.msnWindow;
  const { seqNumber, ackNumber } = distances;
  const restoresSeq = widths[Field.SeqScaled]
    ? !(unsure & Change.SeqScaling) && fitsScaled(seqNumber, flow.payloadSize, LsbOffset.SeqScaled)
    : fitsOrIsStatic(seqNumber, widths[Field.SeqNumber], format.seqOffset);
  if (!restoresSeq) return false;
  const restoresAck = widths[Field.AckScaled]
    ? !(unsure & Change.AckResidue) &&
      fitsScaled(ackNumber, flow.tcp.ackStride, LsbOffset.AckScaled)
    : fitsOrIsStatic(ackNumber, widths[Field.AckNumber], format.ackOffset);
  return (
    restoresAck &&
    fitsOrIsStatic(distances.window, widths[Field.Window], LsbOffset.Window) &&
    (widths[Field.IpId] === 0 || distances.ipIdOffset.fits(widths[Field.IpId], format.ipIdOffset))
  );
}

function fitsOrIsStatic(spread: Spread, k: number, p: number): boolean {
  return k === 0 ? spread.isZero : spread.fits(k, p);
}

export function writeBaseHeader(
  out: LayoutSink,
  format: Format,
  flow: Outgoing,
  hasList: boolean,
  crc: number,
): void {
  const { tcp } = flow;
  const { widths } = format;
  const { values } = fields;
  values[Field.SeqNumber] = tcp.seqNumber;
  values[Field.AckNumber] = tcp.ackNumber;
  if (widths[Field.SeqScaled]) values[Field.SeqScaled] = scale(tcp.seqNumber, flow.payloadSize);
  if (widths[Field.AckScaled]) values[Field.AckScaled] = scale(tcp.ackNumber, tcp.ackStride);
  values[Field.Window] = tcp.window;
  values[Field.IpId] = flow.ipIdOffset;
  values[Field.Msn] = tcp.msn;
  values[Field.Psh] = tcp.bit(Flag.Psh);
  values[Field.Crc] = crc;
  if (format.isExtended) {
    values[Field.Ttl] = flow.chain.inner.ttl;
    values[Field.Rsf] = tcp.rsfIndex;
    values[Field.ListPresent] = Number(hasList);
    values[Field.EcnUsed] = Number(tcp.ecnUsed);
  }
  format.write(out, values);
}

export function readBaseHeader(
  type: number,
  input: Reader,
  tcp: Incoming,
  ip: IpHeader,
  rohcLib: boolean,
): void {
  const format = formatsFor(ip.isSequential).ofType(type);
  if (!format) return input.fail();
  const { values, bits } = fields;
  fields.clear();
  format.read(type, input, fields);
  tcp.crc = values[Field.Crc];
  tcp.decodeMsn(values[Field.Msn]);
  if (bits[Field.IpId]) tcp.decodeIpId(ip, values[Field.IpId], bits[Field.IpId], format.ipIdOffset);
  // rohc-lib repeats the last URG and ACK, where the RFC has the defaults 0 and 1.
  const urg = rohcLib ? tcp.bit(Flag.Urg) : 0;
  const ack = rohcLib ? tcp.bit(Flag.Ack) : 1;
  tcp.setFlags(urg, ack, values[Field.Psh], values[Field.Rsf]);

  tcp.seqNumber = decoded(Field.SeqNumber, tcp.seqNumber, format.seqOffset);
  tcp.ackNumber = decoded(Field.AckNumber, tcp.ackNumber, format.ackOffset);
  if (bits[Field.SeqScaled]) tcp.seqScaled = values[Field.SeqScaled];
  if (bits[Field.AckScaled]) {
    const { ackNumber, ackStride } = tcp;
    if (ackStride === 0) return input.fail();
    const lsbs = values[Field.AckScaled];
    tcp.ackNumber = unscale(lsbs, LsbOffset.AckScaled, ackStride, ackNumber, ackStride);
  }
  if (bits[Field.Window]) {
    tcp.window = decoded(Field.Window, tcp.window, LsbOffset.Window) & 0xffff;
    tcp.news = News.Window;
  }
  if (format.isExtended) {
    ip.ttl = decoded(Field.Ttl, ip.ttl, TTL_OFFSET) & 0xff;
    tcp.ecnUsed = values[Field.EcnUsed] === 1;
    tcp.news = values[Field.ListPresent] ? News.StrongCrc | News.List : News.StrongCrc;
  }
}

/** A field of which no bits came is static. */
function decoded(field: Field, reference: number, p: number): number {
  const k = fields.bits[field];
  return k === 0 ? reference : decodeLsb(fields.values[field], k, reference, p);
}
