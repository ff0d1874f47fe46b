// The decompressor's short path (see headers.ts).
import { readI32, readU16 } from '../../../packet/bytes.ts';
import { MAX_PACKET_SIZE } from '../../../packet/headers.ts';
import { sdvlSizeAt } from '../../encoding/sdvl.ts';
import { isAddCid } from '../../framework/header.ts';
import { Output } from '../../framework/output.ts';
import type { DecompressorChannel, DecompressorContext } from '../../framework/profile.ts';
import { ModeId } from '../../options.ts';
import { Flag } from '../header.ts';
import { News } from '../incoming.ts';
import { decodeTsLsb } from '../options/timestamp.ts';
import { modeOf, type Responder } from '../responder.ts';
import { BaseHeader, middleSizeOf, OTHER_TYPE } from './base-header.ts';
import { Bulk, HeaderWords, Lease, MAX_SERVED, ttlAndChecksum } from './headers.ts';

/** After the middle of a base header come its last octet, the checksum and two timestamps. */
const TIMESTAMPS_AT = 3;
const SHORTEST_REST = TIMESTAMPS_AT + 2;

// One packet is restored at a time, so all flows share these.
const words = new HeaderWords();
const baseHeader = new BaseHeader();

export class BulkReceiver extends Lease {
  dataSeqNumber = 0;
  dataSize = 0;
  /** The responder's. Outside mode r it does nothing while they stay, so a cache miss is spared. */
  lastNews = 0;

  constructor(private readonly responder: Responder) {
    super();
  }

  /** Restores `words` from what follows the CID, and returns where the payload begins, or 0. */
  read(type: number, rohc: Uint8Array, start: number, end: number): number {
    const middleSize = middleSizeOf(type);
    const at = start + middleSize;
    if (middleSize === OTHER_TYPE || at + SHORTEST_REST > end) return 0;
    const last = rohc[at];
    if (last >> 4 !== ((this.msn + 1) & 15)) return 0;
    const payloadAt = this.readTimestamps(rohc, at + TIMESTAMPS_AT, end);
    if (payloadAt > end) return 0;

    baseHeader.type = type;
    if (middleSize > 0) baseHeader.middle = readI32(rohc, start);
    baseHeader.payloadSize = end - payloadAt;
    if (!baseHeader.decode(words, this)) return 0;
    words.flagsAndWindow |= (Bulk.Flags | (last & Flag.Psh)) << 16;
    words.checksumAndUrgPtr = readU16(rohc, at + 1) << 16;
    return this.finishWords(Bulk.Size + end - payloadAt) === (last & 7) ? payloadAt : 0;
  }

  /** Makes the packet that was read the reference. */
  commit(mode: ModeId): void {
    this.served = Math.min(this.served + 1, MAX_SERVED);
    this.msn = (this.msn + 1) & 0xffff;
    this.ipIdOffset = baseHeader.ipIdOffset & 0xffff;
    this.seqNumber = words.seqNumber;
    this.ackNumber = words.ackNumber;
    this.window = words.flagsAndWindow & 0xffff;
    this.tsval = words.tsval;
    this.tsecho = words.tsecho;
    if (baseHeader.payloadSize > 0) {
      this.dataSeqNumber = words.seqNumber;
      this.dataSize = baseHeader.payloadSize;
    }
    const news = baseHeader.hasWindow ? News.Window : 0;
    if (news === this.lastNews && mode !== ModeId.Reliable) return;
    this.lastNews = news;
    this.responder.acknowledgeCo(this.msn, 1, news);
  }

  /** Returns where they end, which is past `end` if they are cut short. */
  private readTimestamps(rohc: Uint8Array, at: number, end: number): number {
    const tsechoAt = at + sdvlSizeAt(rohc[at]);
    const payloadAt = tsechoAt < end ? tsechoAt + sdvlSizeAt(rohc[tsechoAt]) : end + 1;
    if (payloadAt > end) return payloadAt;
    words.tsval = decodeTsLsb(rohc, at, this.tsval);
    words.tsecho = decodeTsLsb(rohc, tsechoAt, this.tsecho);
    return payloadAt;
  }

  /** Sets the IP header and the ports, and returns the CRC. */
  private finishWords(length: number): number {
    const id = (baseHeader.ipIdOffset + this.msn + 1) & 0xffff;
    words.tosAndLength = this.tosWord | length;
    words.idAndDf = (id << 16) | this.dfWord;
    words.ttlAndChecksum = ttlAndChecksum(this, length, id);
    words.source = this.source;
    words.destination = this.destination;
    words.ports = this.ports;
    return words.crc3();
  }
}

export class BulkDecompressor {
  private readonly output: Output;
  /** By CID. Going through the context would cost another cache miss. */
  private readonly receivers: (BulkReceiver | undefined)[] = [];

  constructor(
    private readonly channel: DecompressorChannel,
    private readonly largeCids: boolean,
  ) {
    this.output = new Output();
  }

  /** Notes a CID's new context. */
  install(cid: number, { bulk }: DecompressorContext): void {
    while (this.receivers.length < cid) this.receivers.push(undefined);
    this.receivers[cid] = bulk as BulkReceiver | undefined;
  }

  /** Returns the length written, or 0 if the packet must take the plain path. */
  decompress(
    rohc: Uint8Array,
    start: number,
    end: number,
    out: Uint8Array,
    outStart: number,
    outEnd: number,
  ): number {
    if (end - start <= SHORTEST_REST) return 0;
    let from = start;
    let cid = !this.largeCids && isAddCid(rohc[from]) ? rohc[from++] & 0x0f : 0;
    const type = rohc[from++];
    if (this.largeCids) {
      cid = rohc[from++];
      // A longer form than two octets makes a CID that no context has.
      if (cid >= 0x80) cid = ((cid & 0x7f) << 8) | rohc[from++];
    }
    const receiver = cid < this.receivers.length ? this.receivers[cid] : undefined;
    if (receiver === undefined || !receiver.isOpen) return 0;
    const payloadAt = receiver.read(type, rohc, from, end);
    const length = Bulk.Size + end - payloadAt;
    if (payloadAt === 0 || length > MAX_PACKET_SIZE) return 0;
    if (outStart + length > Math.min(outEnd, out.length)) return 0;

    receiver.commit(modeOf(this.channel));
    const view = this.output.use(out);
    if (payloadAt < end)
      this.output.place(rohc, payloadAt, end, outStart + Bulk.Size, outStart, outEnd);
    words.store(view, outStart);
    return length;
  }
}
