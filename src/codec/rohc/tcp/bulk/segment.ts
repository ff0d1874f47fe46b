/** In place of where a base header ends. */
export const enum Declined {
  ToPlainPath = 0,
  /** None of the formats of fixed size will do. */
  ToCoCommon = -1,
}

/** What moves from one packet of a transfer to the next: that of the packet in hand. */
export class Segment {
  seqNumber = 0;
  ackNumber = 0;
  window = 0;
  /** `Flag.Psh` or 0. */
  psh = 0;
  checksum = 0;
  /** This and the timestamps are 0 in a flow that has none. */
  id = 0;
  tsval = 0;
  tsecho = 0;
  msn = 0;
  payloadSize = 0;
  /** The CRC-7 of the headers in the high octet, and the CRC-3 in the low. */
  crcs = 0;

  // What a base header tells the decompressor beside these.
  /** The bits of `crcs` that it had. */
  crcMask = 0;
  ackStride = 0;
  news = 0;
  /** Low bits that must wait for the size of the payload, or `Scaled.Not`. */
  seqScaled = 0;

  /** `mmmmpccc`, with which most base headers end. */
  get lastOctet(): number {
    return ((this.msn << 4) | this.psh | (this.crcs & 7)) & 0xff;
  }

  set lastOctet(octet: number) {
    this.msn = octet >> 4;
    this.psh = octet & 8;
    this.crcs = octet & 7;
  }
}
