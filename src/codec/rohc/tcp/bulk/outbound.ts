// Takes packets to the compressor's fast path (see state.ts), without parsing or classifying.
import { Ipv4, Ipv6, MAX_PACKET_SIZE, Tcp } from '../../../../packet/headers.ts';
import { isIpv4 } from '../../../../packet/ip.ts';
import type { FlowTable } from '../../framework/flow-table.ts';
import { Output } from '../../framework/output.ts';
import type { BulkSender } from './sender.ts';

const output = new Output();

export class BulkCompressor {
  /** The headers of the last packet that it served. */
  headerBytesIn = 0;

  constructor(private readonly table: FlowTable) {}

  /** Returns the length written, or 0 if this TCP packet must take the slow path. */
  compress(
    bytes: Uint8Array,
    start: number,
    end: number,
    out: Uint8Array,
    outStart: number,
    nowMs: number,
  ): number {
    const length = end - start;
    const v4 = isIpv4(bytes, start);
    if (length < (v4 ? Ipv4.Size : Ipv6.Size) + Tcp.Size || length > MAX_PACKET_SIZE) return 0;
    if (outStart + length > out.length || end > bytes.length) return 0;

    // Only `out` has a view, so the packet goes there first, as its payload must anyway.
    const view = output.use(out);
    const at = bytes === out ? start : outStart;
    if (bytes !== out) output.place(bytes, start, end, at, at, out.length);

    // The flow is found by its hash alone; its sender compares the rest.
    const { hasher } = this.table;
    const flow = this.table.withHash(v4 ? hasher.ofIpv4Tcp(view, at) : hasher.ofIpv6Tcp(view, at));
    if (flow?.bulk === undefined || flow.rejected) return 0;
    const sender = flow.bulk as BulkSender;
    const headerEnd = sender.compress(view, at, length, outStart, nowMs);
    if (headerEnd === 0) return 0;
    const size = (this.headerBytesIn = sender.size);
    flow.packets++;
    flow.headerBytesIn += size;
    flow.headerBytesOut += flow.lastHeaderBytes = headerEnd - outStart;
    flow.lastUsedMs = nowMs;
    if (length > size) output.move(at + size, at + length, headerEnd);
    return headerEnd - outStart + length - size;
  }
}
