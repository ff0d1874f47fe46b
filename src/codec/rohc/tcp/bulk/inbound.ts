// Takes packets to the decompressor's fast path (see state.ts).
import { MAX_PACKET_SIZE } from '../../../../packet/headers.ts';
import type { CidPrefixReader } from '../../framework/cid-prefix.ts';
import { Output } from '../../framework/output.ts';
import type { DecompressorChannel, DecompressorContext } from '../../framework/profile.ts';
import { modeOf } from '../responder.ts';
import type { BulkReceiver } from './receiver.ts';
import { Segment } from './segment.ts';

// One packet is restored at a time, so all flows share these.
const segment = new Segment();
const output = new Output();

export class BulkDecompressor {
  /** Of the last packet that it restored. */
  payloadSize = 0;
  /** By CID. Going through the context would cost another cache miss. */
  private readonly receivers: (BulkReceiver | undefined)[] = [];

  constructor(private readonly channel: DecompressorChannel) {}

  /** Notes a CID's new context. */
  install(cid: number, context: DecompressorContext | undefined): void {
    while (this.receivers.length < cid) this.receivers.push(undefined);
    this.receivers[cid] = context?.bulk as BulkReceiver | undefined;
  }

  /** Returns the length written, or 0 if the packet must take the slow path. */
  decompress(
    cidPrefix: CidPrefixReader,
    rohc: Uint8Array,
    end: number,
    out: Uint8Array,
    outStart: number,
    outEnd: number,
  ): number {
    const { type, cid, end: from } = cidPrefix;
    const receiver = cid < this.receivers.length ? this.receivers[cid] : undefined;
    if (receiver === undefined || receiver.shape === 0) return 0;
    if (!receiver.read(type, rohc, from, end, segment)) return 0;
    const { payloadSize } = segment;
    const length = receiver.size + payloadSize;
    if (length > MAX_PACKET_SIZE || outStart + length > outEnd || outStart + length > out.length)
      return 0;

    this.payloadSize = payloadSize;
    receiver.commit(segment, modeOf(this.channel));
    const view = output.use(out);
    if (payloadSize > 0) {
      output.place(rohc, end - payloadSize, end, outStart + receiver.size, outStart, outEnd);
    }
    receiver.build(view, outStart, segment);
    return length;
  }
}
