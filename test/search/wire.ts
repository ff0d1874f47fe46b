// Reads as much of frames and ROHC packets as it takes to follow a packet, without the code under
// test. The sources are docs/wire-format.md and RFC 5795 §5.2. CIDs are at most 15.

export const CIDS = 16;
/** In place of the CID of a packet that travels as it is. */
export const NO_CID = -1;

const isAddCid = (octet) => octet >> 4 === 0xe;
const isFeedback = (octet) => octet >> 3 === 0x1e;
const IR_CR = 0xfc;
const TCP_PROFILE = 6;

/** A view of one ROHC packet, reused from each to the next. */
export class RohcPacket {
  /** One bit for each CID that it has feedback for. */
  feedbackCids = 0;
  /** Whether a header follows the feedback. The fields below describe it. */
  hasHeader = false;
  headerAt = 0;
  cid = 0;
  /** The other context that it needs, if it replicates one (RFC 4164 §3.5.1); else `cid`. */
  baseCid = 0;
  /** Whether it needs no context at all. */
  isIr = false;

  constructor(options) {
    this.largeCids = options.cid === 'large';
  }

  read(bytes, at, end) {
    const { largeCids } = this;
    this.feedbackCids = 0;
    while (at < end && isFeedback(bytes[at])) {
      const size = bytes[at++] & 7 || bytes[at++];
      const hasCid = largeCids || (size > 1 && isAddCid(bytes[at]));
      this.feedbackCids |= 1 << (hasCid ? bytes[at] & 15 : 0);
      at += size;
    }
    this.headerAt = at;
    this.hasHeader = at < end;
    if (!this.hasHeader) return this;

    this.cid = isAddCid(bytes[at]) ? bytes[at++] & 15 : 0;
    const type = bytes[at++];
    if (largeCids) this.cid = bytes[at++];
    const replicates = type === IR_CR && bytes[at] === TCP_PROFILE;
    this.isIr = type >> 1 === 0x7e && !replicates;
    this.baseCid = replicates && bytes[at + 2] & 0x80 ? bytes[at + 3] & 15 : this.cid;
    return this;
  }
}

/** A view of one Ethernet frame of a link without a key or broadcasts. */
export class LinkFrame {
  /** `ordinary` (IP, for the neighbour's kernel), `control`, `uncompressed` or `rohc`. */
  kind = 'rohc';
  /** Its ROHC packets are `bytes[starts[i]..ends[i])`, for each `i` below `count`. */
  count = 0;
  starts = new Int32Array(64);
  ends = new Int32Array(64);

  read(bytes, start, end) {
    this.count = 0;
    this.kind = this.#readPayload(bytes, start + 14, end);
    return this;
  }

  #readPayload(bytes, at, end) {
    const etherType = (bytes[at - 2] << 8) | bytes[at - 1];
    if (etherType === 0x8888) return this.#add(at, end);
    if (etherType !== 0x8889) return 'ordinary';
    if (bytes[at] === 0x00) return 'control';
    if (bytes[at] === 0xc0) return 'uncompressed';
    if (bytes[at] >= 0xf0) return this.#add(at + 5, end);
    if (bytes[at] >= 0xe0) at += 5;
    const first = bytes[at++];
    if (first <= 0x2d) return this.#add(at, at + first);
    if (first >> 6 !== 2) throw new Error(`a frame of the unknown type ${first}`);
    for (let left = first & 63; left >= 0; left--) {
      const length = bytes[at] < 0x80 ? bytes[at++] : ((bytes[at++] & 0x7f) << 8) | bytes[at++];
      this.#add(at, (at += length));
    }
    return 'rohc';
  }

  #add(start, end) {
    this.starts[this.count] = start;
    this.ends[this.count++] = end;
    return 'rohc';
  }
}
