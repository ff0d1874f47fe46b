import { sameBytes } from '../../../packet/bytes.ts';
import { Protocol } from '../../../packet/headers.ts';
import type { DropReason } from '../drops.ts';
import { Recent } from '../recent.ts';
import type { NextHeaderDecompressor, Restoration } from '../scheme.ts';
import { transportChecksum } from '../transport.ts';
import { countHeader, IDLE_MS, keyOf, listed, newFlow, type TcpFlowInfo } from './flow.ts';
import { Header, headerSize, Kind, readCompressed, readStart } from './format.ts';

/** For all neighbours together. */
const MAX_CONTEXTS = 1024;
/** Far longer than the compressor's, which counts from packets that may have been lost. */
const CONTEXT_IDLE_MS = 60 * IDLE_MS;

interface Context {
  readonly info: TcpFlowInfo;
  readonly reference: Header;
  lastUsedMs: number;
}

/** The receiving end of TCPHC. */
export class TcpDecompressor implements NextHeaderDecompressor {
  readonly protocol = Protocol.Tcp;

  private readonly table = new Recent<Context>(MAX_CONTEXTS, CONTEXT_IDLE_MS);

  claims(byte: number): boolean {
    return byte >> 5 >= Kind.Full && byte >> 5 <= Kind.Compressed;
  }

  decompress({ reader, writer, ends, nowMs, finishes, ipAt }: Restoration): DropReason | void {
    const { table } = this;
    const start = reader.at;
    const { word, cid, isFull } = readStart(reader);
    const key = keyOf(ends, writer.bytes.subarray(writer.start + ipAt), cid);
    table.expire(nowMs);
    const context = table.get(key);
    let bytes: Uint8Array;
    if (isFull) bytes = reader.take(headerSize(reader.bytes, reader.at, reader.end));
    else if (context) bytes = readCompressed(reader, word, context.reference);
    else return 'no_context';
    if (bytes.length === 0) return 'malformed';

    const [at, reference, size] = [writer.length, new Header(bytes), reader.at - start];
    writer.put(bytes);
    finishes.push((packet) => {
      if (transportChecksum(packet, ipAt, at, Protocol.Tcp) !== 0) {
        return isFull ? undefined : 'bad_checksum';
      }
      const isSameFlow = context && sameBytes(context.reference.bytes, 0, reference.bytes, 0, 4);
      const info = isSameFlow
        ? context.info
        : newFlow(cid, ends.source, packet.subarray(ipAt), reference.bytes);
      countHeader(info, reference.bytes.length, size);
      table.use(key, { info, reference, lastUsedMs: nowMs }, nowMs);
      return undefined;
    });
  }

  /** By CID, those that were used as recently as a compressor's. */
  flows(nowMs: number): TcpFlowInfo[] {
    return listed(this.table.all().filter(({ lastUsedMs }) => nowMs - lastUsedMs < IDLE_MS));
  }
}
