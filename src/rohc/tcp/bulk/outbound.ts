// Takes packets to the compressor's short path (see headers.ts), without parsing or classifying.
import { copyBytes } from '../../../packet/bytes.ts';
import { IPV4_PLAIN, Ipv4, MAX_PACKET_SIZE, Protocol, Tcp } from '../../../packet/headers.ts';
import type { Flow } from '../../framework/flow.ts';
import type { FlowTable } from '../../framework/flow-table.ts';
import { leadOf, writeLead } from '../../framework/lead.ts';
import { Output } from '../../framework/output.ts';
import { Bulk, HeaderWords } from './headers.ts';
import type { BulkSender } from './sender.ts';

const words = new HeaderWords();

export class BulkCompressor {
  private readonly output: Output;

  constructor(
    private readonly table: FlowTable,
    private readonly largeCids: boolean,
  ) {
    this.output = new Output();
  }

  /** Returns the length written, or 0 if the packet must take the plain path. */
  compress(
    bytes: Uint8Array,
    start: number,
    end: number,
    out: Uint8Array,
    outStart: number,
    nowMs: number,
  ): number {
    const length = end - start;
    if (length < Bulk.Size || bytes[start + Ipv4.Protocol] !== Protocol.Tcp) return 0;
    if (bytes[start + (Bulk.TcpAt + Tcp.DataOffset)] !== Bulk.Flags >> 8) return 0;
    if (bytes[start] !== IPV4_PLAIN || length > MAX_PACKET_SIZE) return 0;
    if (outStart + length > out.length) return 0;

    // Only `out` has a view, so the packet goes there first, as its payload must anyway.
    const view = this.output.use(out);
    const at = bytes === out ? start : outStart;
    const isAllThere = bytes === out || length === bytes.length;
    if (!isAllThere) for (let i = 0; i < Bulk.Size; i++) out[at + i] = bytes[start + i];
    else if (bytes !== out) out.set(bytes, at);
    words.load(view, at);

    const payloadSize = length - Bulk.Size;
    const headerEnd = this.writeHeader(view, outStart, payloadSize, nowMs);
    if (headerEnd === 0) return 0;
    if (payloadSize === 0) return headerEnd - outStart;
    if (isAllThere) out.copyWithin(headerEnd, at + Bulk.Size, at + length);
    else copyBytes(bytes, start + Bulk.Size, end, out, headerEnd);
    return headerEnd - outStart + payloadSize;
  }

  /** Returns where it ends, or 0. */
  private writeHeader(view: DataView, at: number, payloadSize: number, nowMs: number): number {
    const flow = this.find();
    const sender = flow?.bulk as BulkSender | undefined;
    if (!flow || !sender || flow.rejected || !sender.matches(words, Bulk.Size + payloadSize))
      return 0;
    if (!sender.take(words, payloadSize, nowMs)) return 0;

    const end = sender.writeRest(
      words,
      view,
      writeLead(view, at, leadOf(flow.cid, this.largeCids), sender.type),
    );
    flow.packets++;
    flow.headerBytesIn += Bulk.Size;
    flow.headerBytesOut += flow.lastHeaderBytes = end - at;
    flow.lastUsedMs = nowMs;
    return end;
  }

  /** By its hash alone; the sender compares the rest. */
  private find(): Flow | undefined {
    const { table } = this;
    const hash = table.hasher.ofIpv4Tcp(words.source, words.destination, words.ports);
    let flow = table.bucket(hash);
    while (flow !== undefined && flow.hash !== hash) flow = flow.next;
    return flow;
  }
}
