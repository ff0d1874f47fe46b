// ICNLoWPAN for NDN (RFC 9139 §4.1, §8.3).
//
//   uncompressed   0xFE  0x00 | 0x20  the packet
//   compressed     0xFE  dispatch:2  [extension]  [HopID  [CID]]  length  body
//
// The top bit of a HopID or a CID says that another follows.
import type { Ends } from '../address.ts';
import type { Reader, Writer } from '../cursor.ts';
import { Dispatch, MAX_DATAGRAM } from '../dispatch.ts';
import type { DropReason } from '../drops.ts';
import type { PageDecompressor } from '../scheme.ts';
import { COMPRESSED_DATA, compressData, DATA_RESERVED, restoreData } from './data.ts';
import { HopIds, type HopInfo } from './hop-ids.ts';
import {
  COMPRESSED_INTEREST,
  compressInterest,
  INTEREST_RESERVED,
  restoreInterest,
} from './interest.ts';
import { type Name, parseName, startsWith } from './name.ts';
import { type Compressed, MAX_NDN_PACKET, type NdnPacket, readPacket } from './packet.ts';
import { requestOf } from './pending.ts';
import { concat, readSized, sized } from './tlv.ts';

const PAGE = 14;
const UNCOMPRESSED_INTEREST = 0x00;
const UNCOMPRESSED_DATA = 0x20;
const HAS_CIDS = 0x02;
const HAS_EXTENSION = 0x01;
const ANOTHER_CID = 0x80;
export const MAX_PREFIXES = 127;

export interface IcnOptions {
  /** Names such as `/org/example`, the same on every node. The first has CID 1. */
  readonly prefixes?: readonly string[];
  /** Random, so that an answer to an Interest from before a restart finds its HopID unused. */
  readonly firstHopId?: number;
}

interface Form extends Compressed {
  readonly hopId: number;
  readonly cid: number;
}

/** Both directions in one, since a Data is compressed by what its Interest brought. */
export class IcnCodec implements PageDecompressor {
  readonly page = PAGE;

  /** By CID. 0 is none. */
  private readonly prefixes: Name[];
  private readonly hopIds: HopIds;

  /** @throws RangeError if a prefix is not a name, or there are too many */
  constructor({ prefixes = [], firstHopId = 1 }: IcnOptions = {}) {
    if (prefixes.length > MAX_PREFIXES) {
      throw new RangeError(`there can be ${MAX_PREFIXES} prefixes, not ${prefixes.length}`);
    }
    this.prefixes = [[], ...prefixes.map(parseName)];
    this.hopIds = new HopIds(Math.max(0, firstHopId - 1));
  }

  /** The message for `Compressor.carry` of the Interest or Data `bytes[start..end)`. */
  compress(
    bytes: Uint8Array,
    { destination }: Ends,
    nowMs: number,
    start = 0,
    end = bytes.length,
  ): Uint8Array | DropReason {
    if (end - start > MAX_NDN_PACKET) return 'too_large';
    const packet = readPacket(bytes.subarray(start, end));
    if (!packet) return 'malformed';
    let forms = this.formsWithPrefixes(packet);
    if (!packet.isInterest) {
      for (const hop of this.hopIds.answer(packet, destination, nowMs)) {
        const compressed = compressData(packet, hop);
        if (compressed) forms.push({ ...compressed, hopId: hop.id, cid: 0 });
      }
    } else if (forms.length > 0) {
      const hopId = this.hopIds.give(requestOf(packet, nowMs), destination, nowMs);
      forms = forms.map((form) => ({ ...form, hopId }));
    }
    const plain = packet.isInterest ? UNCOMPRESSED_INTEREST : UNCOMPRESSED_DATA;
    const [shortest = concat([[Dispatch.Page | PAGE, plain], packet.bytes])] = forms
      .map(messageOf)
      .sort((a, b) => a.length - b.length);
    return shortest.length > MAX_DATAGRAM ? 'too_large' : shortest;
  }

  decompress(reader: Reader, writer: Writer, { source }: Ends, nowMs: number): DropReason | void {
    const first = reader.peek();
    if (first === UNCOMPRESSED_INTEREST || first === UNCOMPRESSED_DATA) {
      const packet = readPacket(reader.take().subarray(1));
      if (packet?.isInterest !== (first === UNCOMPRESSED_INTEREST)) return 'malformed';
      return writer.put(packet.bytes);
    }
    const form = readForm(reader);
    if (typeof form === 'string') return form;
    const { hopId, cid } = form;
    const prefix = this.prefixes.at(cid);
    if (!prefix) return 'no_context';

    const isInterest = (form.dispatch & 0xf000) === COMPRESSED_INTEREST;
    // A HopID stands for all that the Interest had of the name, so a Data needs no prefix beside it.
    if (!isInterest && hopId > 0 && cid > 0) return 'unsupported';
    const elision =
      hopId > 0 && !isInterest
        ? this.hopIds.lookUp(hopId, source, nowMs)
        : { prefix, isWhole: false };
    if (!elision) return 'no_context';
    const bytes = isInterest ? restoreInterest(form, prefix) : restoreData(form, elision);
    if (!bytes) return 'malformed';
    if (bytes.length > MAX_NDN_PACKET) return 'too_large';
    const interest = isInterest && hopId > 0 && readPacket(bytes);
    if (interest) this.hopIds.receive(hopId, requestOf(interest, nowMs), source, nowMs);
    writer.put(bytes);
  }

  /** The HopIDs that are in use. */
  flows(nowMs: number): HopInfo[] {
    return this.hopIds.list(nowMs);
  }

  private formsWithPrefixes(packet: NdnPacket): Form[] {
    return this.prefixes.flatMap((prefix, cid) => {
      if (!startsWith(packet.name, prefix)) return [];
      const compressed = packet.isInterest
        ? compressInterest(packet, prefix.length)
        : compressData(packet, { prefix, isWhole: false });
      return compressed ? [{ ...compressed, hopId: 0, cid }] : [];
    });
  }
}

function messageOf({ dispatch, body, hopId, cid }: Form): Uint8Array {
  // The HopID always comes first, even if it is 0, which is none.
  const cids = cid > 0 ? [ANOTHER_CID | hopId, cid] : hopId > 0 && [hopId];
  const start = [Dispatch.Page | PAGE, dispatch >> 8, (dispatch & 0xff) | (cids ? HAS_CIDS : 0)];
  return concat([start, cids, sized(body)]);
}

function readForm(reader: Reader): Form | DropReason {
  const dispatch = reader.uint(2);
  if (reader.failed) return 'malformed';
  const isInterest = (dispatch & 0xf000) === COMPRESSED_INTEREST;
  if (!isInterest && (dispatch & 0xf000) !== COMPRESSED_DATA) return 'unsupported';
  if (dispatch & (isInterest ? INTEREST_RESERVED : DATA_RESERVED)) return 'unsupported';
  // Nothing is defined for an extension byte but its default, 0 (§5.3.3).
  if (dispatch & HAS_EXTENSION && reader.uint(1) !== 0) return 'unsupported';
  const hop = dispatch & HAS_CIDS ? reader.uint(1) : 0;
  const cid = hop & ANOTHER_CID ? reader.uint(1) : 0;
  // The only contexts are prefixes, and a name has one.
  if (hop & ANOTHER_CID && (cid === 0 || cid & ANOTHER_CID)) return 'no_context';
  const body = readSized(reader);
  if (reader.failed || reader.remaining > 0) return 'malformed';
  return { dispatch, body, hopId: hop & ~ANOTHER_CID, cid };
}
