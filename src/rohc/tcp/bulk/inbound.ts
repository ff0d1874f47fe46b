// Takes packets to the decompressor's short path (see lease.ts).
import { isAddCid } from '../../framework/header.ts';
import { Output } from '../../framework/output.ts';
import type { DecompressorChannel, DecompressorContext } from '../../framework/profile.ts';
import { modeOf } from '../responder.ts';
import type { BulkReceiver } from './receiver.ts';
import { Segment } from './segment.ts';

/** The shortest base header, and the checksum. */
const SHORTEST_HEADER = 4;

// One packet is restored at a time, so all flows share these.
const segment = new Segment();
const output = new Output();

export class BulkDecompressor {
  /** By CID. Going through the context would cost another cache miss. */
  private readonly receivers: (BulkReceiver | undefined)[] = [];

  constructor(
    private readonly channel: DecompressorChannel,
    private readonly largeCids: boolean,
  ) {}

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
    if (end - start < SHORTEST_HEADER) return 0;
    let from = start;
    let cid = !this.largeCids && isAddCid(rohc[from]) ? rohc[from++] & 0x0f : 0;
    const type = rohc[from++];
    if (this.largeCids) {
      cid = rohc[from++];
      // A longer form than two octets makes a CID that no context has.
      if (cid >= 0x80) cid = ((cid & 0x7f) << 8) | rohc[from++];
    }
    const receiver = cid < this.receivers.length ? this.receivers[cid] : undefined;
    if (receiver === undefined || receiver.shape === 0) return 0;
    if (!receiver.read(type, rohc, from, end, segment)) return 0;
    const { payloadSize } = segment;
    const length = receiver.size + payloadSize;
    if (length > 0xffff || outStart + length > outEnd || outStart + length > out.length) return 0;

    receiver.commit(segment, modeOf(this.channel));
    const view = output.use(out);
    if (payloadSize > 0) {
      output.place(rohc, end - payloadSize, end, outStart + receiver.size, outStart, outEnd);
    }
    receiver.build(view, outStart, segment);
    return length;
  }
}
