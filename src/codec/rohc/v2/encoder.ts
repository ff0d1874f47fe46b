import { readI32 } from '../../../packet/bytes.ts';
import { Rtp, Udp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { IpChange } from '../chain/changes.ts';
import { CRC3, CRC7 } from '../encoding/crc.ts';
import { Limit, Spread } from '../encoding/lsb.ts';
import { type CompressorWindow, Need } from '../framework/compressor-window.ts';
import type { HeaderWriter } from '../framework/header.ts';
import type { CompressorChannel } from '../framework/profile.ts';
import { writeDynamicChain, writeIrregularChain, writeStaticItems } from './chains.ts';
import { CO_COMMON_CHANGES, CoCommon } from './co-common.ts';
import {
  Field,
  type Format,
  formatsOf,
  msnLsbOffset,
  quarterLsbOffset,
  TypeOctet,
} from './formats.ts';
import { Observer } from './observer.ts';
import { Change, type Shape, Tracked } from './shape.ts';
import { TimestampEncoder } from './timestamp.ts';
import { VARIABLE_BITS } from './variable.ts';

/** rohc-lib reads the 8 bits of IP-ID in co_common with ROHC-TCP's p. */
const ROHC_LIB_IP_ID_REACH = 3;
/** Beyond this distance, 16 bits of MSN look like those of a late packet. */
const HALF_MSN_RANGE = 1 << 15;

// Used within one call, so all contexts share them.
const values = new Int32Array(Field.Count);
const tracked = new Int32Array(Tracked.Count);
const coCommon = new CoCommon();
const msnSpread = new Spread(32);
const idSpread = new Spread(32);

/** Writes the shortest header that restores a packet from every reference in a window. */
export class Encoder extends Observer {
  private readonly timestamp: TimestampEncoder | undefined;

  constructor(
    private readonly channel: CompressorChannel,
    window: CompressorWindow,
    shape: Shape,
    packet: Packet,
    firstMsn: number,
  ) {
    super(window, shape, packet, firstMsn);
    this.headers.reorderRatio = channel.settings.reorderRatio;
    this.timestamp = shape.rtp ? new TimestampEncoder(channel, window, this.headers) : undefined;
  }

  /** Takes the next packet, and returns the length of its headers. */
  take(packet: Packet, nowMs: number): number {
    this.observe(packet);
    const tsAt = packet.transportAt + Udp.Size + Rtp.Ts;
    this.timestamp?.observe(readI32(packet.bytes, tsAt), this.msnStep, nowMs);
    return this.chain.size + this.headers.size;
  }

  /** That packet as a reference. The array is valid until the next call for any flow. */
  asReference(): Int32Array {
    tracked[Tracked.Msn] = this.msn;
    tracked[Tracked.IdOffset] = this.idOffset;
    tracked[Tracked.Ts] = this.headers.ts;
    tracked[Tracked.TsDrift] = this.timestamp ? this.timestamp.drift : 0;
    return tracked;
  }

  writeIr(out: HeaderWriter, profileId: number): void {
    out.beginIr(TypeOctet.Ir, profileId);
    this.chain.writeStatic(out);
    writeStaticItems(out, this.headers);
    writeDynamicChain(out, this.chain, this.headers);
    out.endIr();
    // A decompressor that starts here has no other items.
    this.knownCsrcs = 0;
  }

  /** @param end of the headers, which are `bytes[start..end)` */
  writeCompressed(out: HeaderWriter, bytes: Uint8Array, start: number, end: number): void {
    const { unsure } = this.window;
    this.measure();
    const needsChain = (unsure & Need.Dynamic) !== 0 || this.mayLookLate();
    const format = needsChain || unsure & CO_COMMON_CHANGES ? undefined : this.shortestFormat();
    if (format) return this.writeFormat(out, format, format.crc.of(bytes, start, end));

    const crc = CRC7.of(bytes, start, end);
    // Where the MSN is generated, co_common has only 8 bits of it.
    const lacksMsnBits = this.headers.shape.generatesMsn && !this.fitsMsn(8);
    if (needsChain || lacksMsnBits) this.writeCoRepair(out, crc);
    else this.writeCoCommon(out, crc);
  }

  /** A field that has moved as expected since the oldest reference needs no look at the window. */
  private measure(): void {
    const { window } = this;
    const { unsure } = window;
    if (unsure & Change.Msn) window.measure(Tracked.Msn, this.msn, msnSpread);
    else msnSpread.set(1, Math.min((window.sent - window.trusted) >>> 0, Limit.Far));

    if (!this.chain.inner.isSequential) idSpread.set(0, 0);
    else if (unsure & IpChange.IdBehavior) idSpread.forget();
    else if (unsure & Change.IdOffset) window.measure(Tracked.IdOffset, this.idOffset, idSpread);
    else idSpread.set(0, 0);
  }

  /**
   * A decompressor may read a packet that seems overtaken against an older reference (RFC 5225
   * §5.2.2). One that was out of order before it got here must therefore need none.
   */
  private mayLookLate(): boolean {
    return (
      this.headers.reorderRatio !== 0 && (msnSpread.min < 0 || msnSpread.max >= HALF_MSN_RANGE)
    );
  }

  private fitsMsn(k: number): boolean {
    return msnSpread.fits(k, msnLsbOffset(k, this.headers.reorderRatio));
  }

  private shortestFormat(): Format | undefined {
    const formats = formatsOf(this.headers.shape, this.chain.inner.isSequential);
    for (let i = 0; i < formats.length; i++) if (this.suffices(formats[i])) return formats[i];
    return undefined;
  }

  private suffices({ msnBits, ipIdBits, tsBits, crc }: Format): boolean {
    const { window, timestamp } = this;
    if (!this.fitsMsn(msnBits) || (crc === CRC3 && window.wantsStrongCrc)) return false;
    if (ipIdBits === 0 ? !idSpread.isZero : !idSpread.fits(ipIdBits, quarterLsbOffset(ipIdBits))) {
      return false;
    }
    if (!timestamp) return true;
    if (tsBits > 0) return timestamp.fitsScaled(tsBits);
    return this.headers.marker === 0 && (window.unsure & Change.Ts) === 0;
  }

  private writeFormat(out: HeaderWriter, format: Format, crc: number): void {
    values[Field.Msn] = this.msn;
    values[Field.IpId] = this.idOffset;
    if (this.timestamp && format.tsBits > 0) values[Field.Ts] = this.timestamp.scaled;
    values[Field.Marker] = this.headers.marker;
    values[Field.Crc] = crc;
    format.layout.write(out, values);
    writeIrregularChain(out, this.chain, this.headers, false);
  }

  private writeCoCommon(out: HeaderWriter, crc: number): void {
    const { chain, headers, timestamp } = this;
    const { fields } = coCommon;
    fields.clear();
    fields.append(Field.Crc, crc, 7);
    fields.append(Field.Msn, this.msn, this.variableMsnBits());
    if (chain.inner.isSequential) {
      if (this.fitsShortIpId()) fields.append(Field.IpId, this.idOffset, 8);
      else fields.append(Field.IpId, chain.inner.id, 16);
    }
    if (timestamp) chooseTimestamp(timestamp, headers.ts);
    coCommon.controlCrc = headers.controlCrc(chain, this.channel.settings.rohcLib);
    coCommon.write(out, chain, headers, this.window.unsure, this.knownCsrcs);
    writeIrregularChain(out, chain, headers, coCommon.outerIp);
  }

  private variableMsnBits(): number {
    const { snWidth } = this.headers.shape;
    for (const k of VARIABLE_BITS) if (k < snWidth && this.fitsMsn(k)) return k;
    return snWidth;
  }

  private fitsShortIpId(): boolean {
    if (this.channel.settings.rohcLib && !idSpread.fits(8, ROHC_LIB_IP_ID_REACH)) return false;
    return idSpread.fits(8, quarterLsbOffset(8));
  }

  /** RFC 5225 §6.8.2.2 */
  private writeCoRepair(out: HeaderWriter, crc: number): void {
    const { chain, headers } = this;
    out.type(TypeOctet.CoRepair);
    out.u8(crc);
    out.u8(headers.controlCrc(chain, this.channel.settings.rohcLib));
    writeDynamicChain(out, chain, headers);
    this.knownCsrcs = 0;
  }
}

/** Gives co_common the fewest bits of the timestamp that will do, scaled or not. */
function chooseTimestamp(timestamp: TimestampEncoder, ts: number): void {
  for (const k of VARIABLE_BITS) {
    coCommon.scaledTs = timestamp.fitsScaled(k);
    if (coCommon.scaledTs) return coCommon.fields.append(Field.Ts, timestamp.scaled, k);
    if (timestamp.fitsUnscaled(k)) return coCommon.fields.append(Field.Ts, ts, k);
  }
  coCommon.fields.append(Field.Ts, ts, 32);
}
