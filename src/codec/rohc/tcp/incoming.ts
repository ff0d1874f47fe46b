import type { IpHeader } from '../chain/ip-header.ts';
import { IpIdBehavior, ipIdFromOffset, ipIdOffset } from '../encoding/ip-id.ts';
import { decodeLsb, lsbDistance } from '../encoding/lsb.ts';
import { MSN_BITS, LsbOffset } from './formats.ts';
import { TcpHeader } from './header.ts';

export const enum Scaled {
  Not = -1,
}

/** What a packet carried beyond the numbers that change with each, so that an ACK would help. */
export const enum News {
  StrongCrc = 1,
  List = 2,
  Window = 4,
}

/** The TCP header that is being restored, and what its base header says of the rest. */
export class Incoming extends TcpHeader {
  crc = 0;
  news = 0;
  hasOuterTtl = false;
  /** How far its MSN is from that of the reference. */
  msnStep = 0;
  /** Low bits that must wait for the size of the payload. */
  seqScaled: number = Scaled.Not;

  private referenceIpIdOffset = 0;

  /** Starts a compressed header from the context's reference. */
  begin(reference: TcpHeader, ip: IpHeader): void {
    this.copyFrom(reference);
    this.news = 0;
    this.hasOuterTtl = false;
    this.seqScaled = Scaled.Not;
    this.referenceIpIdOffset = ipIdOffset(ip.id, ip.behavior === IpIdBehavior.Swapped, this.msn);
  }

  decodeMsn(lsbs: number): void {
    this.msnStep = lsbDistance(lsbs, MSN_BITS, this.msn, LsbOffset.Msn);
    this.msn = (this.msn + this.msnStep) & 0xffff;
  }

  /** ip_id_lsb; the MSN must have been decoded. */
  decodeIpId(ip: IpHeader, lsbs: number, k: number, p: number): void {
    const offset = decodeLsb(lsbs, k, this.referenceIpIdOffset, p);
    ip.id = ipIdFromOffset(offset, ip.behavior === IpIdBehavior.Swapped, this.msn);
  }
}
