import { RtpFlag } from '../../../packet/headers.ts';
import type { IpChain } from '../chain/ip-chain.ts';
import { CRC3 } from '../encoding/crc.ts';
import type { Writer } from '../../../packet/cursor.ts';
import { CsrcList } from './csrc.ts';
import type { Shape } from './shape.ts';

export const TS_STRIDE_DEFAULT = 160;

/** `coverage_behavior`: how UDP-Lite's checksum coverage is sent (RFC 5225 §6.3.4). */
export const enum Coverage {
  Inferred,
  Static,
  Irregular,
}

/** The fields of the headers that follow the IP headers, and the control fields (RFC 5225 §6.3). */
export class Headers {
  /** Both ports, or ESP's SPI. */
  ports = 0;
  ssrc = 0;

  /** In ESP, the whole sequence number. */
  msn = 0;
  reorderRatio = 0;

  checksum = 0;
  checksumUsed = false;
  coverage = 0;
  coverageBehavior = Coverage.Inferred;

  /** 0 or 1, like `extension` and `marker`. */
  padding = 0;
  extension = 0;
  marker = 0;
  payloadType = 0;
  ts = 0;
  tsStride = TS_STRIDE_DEFAULT;
  timeStride = 0;
  csrcs = CsrcList.EMPTY;

  constructor(readonly shape: Shape) {}

  get size(): number {
    return this.shape.size + 4 * this.csrcs.length;
  }

  /** Copies all but the MSN, the timestamp and the marker, which every packet sets. */
  copyFrom(other: Headers): void {
    this.ports = other.ports;
    this.ssrc = other.ssrc;
    this.reorderRatio = other.reorderRatio;
    this.checksum = other.checksum;
    this.checksumUsed = other.checksumUsed;
    this.coverage = other.coverage;
    this.coverageBehavior = other.coverageBehavior;
    this.padding = other.padding;
    this.extension = other.extension;
    this.payloadType = other.payloadType;
    this.tsStride = other.tsStride;
    this.timeStride = other.timeStride;
    this.csrcs = other.csrcs;
  }

  build(out: Writer, payloadLength: number): void {
    const { shape } = this;
    if (shape.size === 0) return;
    out.i32(this.ports);
    if (shape.esp) return out.i32(this.msn);
    if (this.coverageBehavior === Coverage.Inferred) this.coverage = this.size + payloadLength;
    out.i32((this.coverage << 16) | this.checksum);
    if (!shape.rtp) return;

    const flags = RtpFlag.Version2 | (this.padding << 5) | (this.extension << 4);
    const type = (this.marker << 7) | this.payloadType;
    out.i32(((flags | this.csrcs.length) << 24) | (type << 16) | this.msn);
    out.i32(this.ts);
    out.i32(this.ssrc);
    this.csrcs.build(out);
  }

  /** `control_crc3_encoding` (RFC 5225 §6.6.11, with erratum 2703). */
  controlCrc(chain: IpChain, rohcLib: boolean): number {
    const { shape } = this;
    // rohc-lib covers the fields of profile 0x0102 in profile 0x0101 too.
    const asUdp = rohcLib && shape.rtp;
    let crc = addOctets(CRC3.initial, this.reorderRatio, 1);
    if (shape.rtp && !asUdp) crc = addOctets(addOctets(crc, this.tsStride, 4), this.timeStride, 4);
    if (shape.generatesMsn || asUdp) crc = addOctets(crc, this.msn, 2);
    if (shape.udpLite) crc = addOctets(crc, this.coverageBehavior, 1);
    for (const { ip } of chain.levels) if (ip.v4) crc = addOctets(crc, ip.behavior, 1);
    return crc;
  }
}

function addOctets(crc: number, value: number, octets: number): number {
  for (let shift = 8 * (octets - 1); shift >= 0; shift -= 8) {
    crc = CRC3.table[crc ^ ((value >> shift) & 0xff)];
  }
  return crc;
}
