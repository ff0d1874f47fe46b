import { addWords, finishChecksum } from '../../../packet/checksum.ts';
import { Protocol } from '../../../packet/headers.ts';
import type { Ends } from '../address.ts';
import { equalBytes, Reader } from '../cursor.ts';
import { Recent } from '../recent.ts';
import type { CompressedHeader, NextHeaderCompressor } from '../scheme.ts';
import { transportChecksum } from '../transport.ts';
import { countHeader, IDLE_MS, keyOf, listed, newFlow, type TcpFlowInfo } from './flow.ts';
import {
  Flag,
  Header,
  headerSize,
  readCompressed,
  readStart,
  writeCompressed,
  writeFull,
} from './format.ts';

/** As many as there are CIDs of 8 bits. */
const MAX_FLOWS = 256;
/** Headers that a flow remembers. If none of them was acknowledged, the next is full. */
const HISTORY = 32;

class Flow {
  lastUsedMs = 0;
  /** Oldest first. */
  private readonly sent: Header[] = [];
  /** The neighbour holds this one of them, or a later one. Below 0, nothing is known. */
  private acknowledged = -1;
  /** The sequence number after the highest that was sent. */
  private sentEnd: number | undefined;

  constructor(readonly info: TcpFlowInfo) {}

  /** A full header costs two bytes more than TCP in line, for ever in a flow such as MPTCP's. */
  staysInLine({ hasOtherOptions, flags }: Header): boolean {
    const isOpen = this.acknowledged >= 0 && !(flags & (Flag.Syn | Flag.Rst));
    return isOpen && hasOtherOptions && this.sent[this.sent.length - 1].hasOtherOptions;
  }

  encode(header: Header, payloadSize: number): Uint8Array {
    const { sent, acknowledged } = this;
    const { cid } = this.info;
    if (acknowledged < 0 || !header.isCompressible || this.isRepeated(header, payloadSize)) {
      return writeFull(header, cid);
    }
    const bytes = writeCompressed(header, cid, sent.slice(acknowledged));
    // A radio may acknowledge a frame that its host then loses, and an ACK names no sender. So the
    // neighbour may hold an older header after all, and must at least be able to tell.
    const isUnsafe = sent.slice(0, acknowledged).some((old) => passesWrongly(bytes, header, old));
    return isUnsafe ? writeCompressed(header, cid) : bytes;
  }

  /** Returns what to call when the header is acknowledged. */
  record(header: Header, payloadSize: number): () => void {
    const { sent, sentEnd } = this;
    const end =
      (header.sequence + payloadSize + (header.flags & (Flag.Syn | Flag.Fin) ? 1 : 0)) | 0;
    const isHighest = sentEnd === undefined || header.flags & Flag.Syn || ((end - sentEnd) | 0) > 0;
    if (isHighest && !(header.flags & Flag.Rst)) this.sentEnd = end;
    if (sent.push(header) > HISTORY) {
      sent.shift();
      this.acknowledged = Math.max(-1, this.acknowledged - 1);
    }
    return () => (this.acknowledged = Math.max(this.acknowledged, sent.indexOf(header)));
  }

  /** TCP repeats itself when something was lost, which may have been the neighbour's context. */
  private isRepeated(header: Header, payloadSize: number): boolean {
    if (((header.sequence - (this.sentEnd ?? header.sequence)) | 0) < 0) return true;
    const last = this.sent[this.sent.length - 1];
    return (
      payloadSize === 0 &&
      !(header.flags & Flag.Fin) &&
      header.acknowledgment === last.acknowledgment &&
      header.window === last.window &&
      header.sack === last.sack
    );
  }
}

/** Whether `bytes`, read against `reference`, give another header with the same checksum. */
function passesWrongly(bytes: Uint8Array, header: Header, reference: Header): boolean {
  const reader = new Reader(bytes);
  const restored = readCompressed(reader, readStart(reader).word, reference);
  const sumOf = (words: Uint8Array): number => finishChecksum(addWords(0, words, 0, words.length));
  return sumOf(restored) === sumOf(header.bytes) && !equalBytes(restored, header.bytes);
}

/** The sending end of TCPHC. Its packets must reach each neighbour in order. */
export class TcpCompressor implements NextHeaderCompressor {
  readonly protocol = Protocol.Tcp;

  private readonly table = new Recent<Flow>(MAX_FLOWS, IDLE_MS);
  private nextCid = 0;

  compress(
    packet: Uint8Array,
    ipAt: number,
    at: number,
    ends: Ends,
    nowMs: number,
  ): CompressedHeader | undefined {
    const size = headerSize(packet, at, packet.length);
    if (size === 0) return undefined;
    const header = new Header(packet.subarray(at, at + size));
    const payloadSize = packet.length - at - size;
    const flow = this.flowOf(ends, packet.subarray(ipAt), header.bytes, nowMs);
    if (flow.staysInLine(header)) return undefined;
    // The neighbour delivers a full header that fails the checksum, but does not keep it.
    const isSound = transportChecksum(packet, ipAt, at, Protocol.Tcp) === 0;
    const bytes = isSound ? flow.encode(header, payloadSize) : writeFull(header, flow.info.cid);
    return {
      size,
      write: (writer) => writer.put(bytes),
      sent: () => {
        countHeader(flow.info, size, bytes.length);
        return isSound ? flow.record(header, payloadSize) : undefined;
      },
    };
  }

  /** By CID. */
  flows(nowMs: number): TcpFlowInfo[] {
    this.table.expire(nowMs);
    return listed(this.table.all());
  }

  private flowOf(ends: Ends, ip: Uint8Array, tcp: Uint8Array, nowMs: number): Flow {
    const { table } = this;
    table.expire(nowMs);
    const key = keyOf(ends, ip, ...tcp.subarray(0, 4));
    const flow = table.get(key) ?? new Flow(newFlow(this.freeCid(), ends.destination, ip, tcp));
    return table.use(key, flow, nowMs);
  }

  /** CIDs go round, so that one is reused as late as may be. */
  private freeCid(): number {
    const used = this.table.all().map(({ info }) => info.cid);
    if (used.length === MAX_FLOWS) return used[0];
    for (;;) {
      const cid = this.nextCid++ % MAX_FLOWS;
      if (!used.includes(cid)) return cid;
    }
  }
}
