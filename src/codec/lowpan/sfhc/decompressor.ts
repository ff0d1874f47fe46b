import { Reader, Writer } from '../cursor.ts';
import type { DropReason } from '../drops.ts';
import { Control } from '../mac.ts';
import { Recent } from '../recent.ts';
import {
  type ControlFrame,
  type DataHeader,
  IDLE_MS,
  isSfhc,
  Message,
  readHeader,
  type Reference,
  referenceOf,
  SEQUENCE_AT,
} from './format.ts';

const MAX_PAIRS = 256;
/** A CID must not be given away while its sender may still use it. */
const MARGIN_MS = 5000;

/** What the receiver of a pair holds. */
export interface Inbound {
  readonly source: number;
  readonly destination: number;
  /** It stays beside the other, in case the sender missed the accept. */
  destCid?: number;
  longCid?: number;
  reference?: Reference;
  packets: number;
  headerBytesIn: number;
  headerBytesOut: number;
  lastUsedMs: number;
}

/** The node for which a decompressor works. */
export interface Receiver {
  readonly address: number;
  readonly pan: number;
  onControl(frame: Required<ControlFrame>, nowMs: number): void;
  /** Other nodes are using this C-LONG CID. */
  onForeignCid(cid: number, nowMs: number): void;
}

/** Restores MAC headers. Without a receiver it listens to all pairs, as one who reads a capture. */
export class SfhcDecompressor {
  private readonly table = new Recent<Inbound>(MAX_PAIRS, IDLE_MS + MARGIN_MS);

  constructor(private readonly receiver?: Receiver) {}

  /**
   * Takes any frame `bytes[start..end)`, without its FCS. Writes it with a plain header to
   * `out[outStart..)`, which lies apart from it, and returns its length; 0 for a control frame. One that is dropped must not
   * be acknowledged.
   */
  decompress(
    bytes: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = bytes.length,
    outStart = 0,
  ): number | DropReason {
    this.table.expire(nowMs);
    const [reader, writer] = [new Reader(bytes, start, end), new Writer(out, outStart)];
    if (reader.remaining <= 0) return 'malformed';
    if (isSfhc(reader.peek())) {
      const header = readHeader(reader);
      if (reader.failed) return 'malformed';
      if ('message' in header) this.takeControl(header, nowMs);
      else {
        const reason = this.restore(header, reader.at - start, writer, nowMs);
        if (reason) return reason;
      }
    } else {
      this.takeReference(bytes.subarray(start, end), nowMs);
    }
    writer.put(reader.take());
    return writer.overflowed ? 'too_large' : writer.length;
  }

  contexts(nowMs: number): Inbound[] {
    this.table.expire(nowMs);
    return this.table.all();
  }

  /** Carries out an accept: its CID now belongs to that pair, and to no other. */
  bind(
    { message, cid, source: destination, destination: source }: ControlFrame,
    nowMs: number,
  ): void {
    const isLong = message === Message.LongAccept;
    for (const other of this.table.all()) {
      if (isLong && other.longCid === cid) other.longCid = undefined;
      if (!isLong && other.destCid === cid && other.destination === destination)
        other.destCid = undefined;
    }
    if (this.receiver && this.receiver.address !== destination) return;
    const context = this.use(source, destination, nowMs);
    context.longCid = isLong ? cid : undefined;
    if (!isLong) context.destCid = cid;
  }

  private takeControl(frame: Required<ControlFrame>, nowMs: number): void {
    const isAccept = frame.message === Message.DestAccept || frame.message === Message.LongAccept;
    if (this.receiver) this.receiver.onControl(frame, nowMs);
    else if (isAccept) this.bind(frame, nowMs);
  }

  private takeReference(frame: Uint8Array, nowMs: number): void {
    const { receiver } = this;
    const reference = referenceOf(frame);
    if (!reference) return;
    const { source, destination, pan, header } = reference;
    if (receiver && (receiver.address !== destination || receiver.pan !== pan)) return;
    const context = this.use(source, destination, nowMs);
    context.reference = reference;
    count(context, reference, header.length + 1);
  }

  private restore(
    header: DataHeader,
    size: number,
    writer: Writer,
    nowMs: number,
  ): DropReason | void {
    const { cid, difference, destination } = header;
    const isLong = destination === undefined;
    const context = this.table
      .all()
      .find((pair) =>
        isLong ? pair.longCid === cid : pair.destCid === cid && pair.destination === destination,
      );
    const { receiver } = this;
    if (!context && receiver && receiver.address !== destination) {
      if (isLong) receiver.onForeignCid(cid, nowMs);
      return 'other_destination';
    }
    const reference = context?.reference;
    if (!reference || difference < reference.difference) return 'no_context';
    reference.difference = difference;
    count(this.use(context.source, context.destination, nowMs), reference, size);
    writer.uint(1, reference.header[0] | (header.ackWanted ? Control.AckWanted : 0));
    writer.put([reference.header[1], reference.sequence + difference]);
    writer.put(reference.header.subarray(SEQUENCE_AT + 1));
    writer.uint(1, header.type ?? reference.type);
  }

  private use(source: number, destination: number, nowMs: number): Inbound {
    const key = (source << 16) | destination;
    const empty = { packets: 0, headerBytesIn: 0, headerBytesOut: 0, lastUsedMs: nowMs };
    return this.table.use(key, this.table.get(key) ?? { source, destination, ...empty }, nowMs);
  }
}

export type Counts = Pick<Inbound, 'packets' | 'headerBytesIn' | 'headerBytesOut'>;

/** As in the paper, the type byte counts as header. */
export function count(counts: Counts, plain: Reference, size: number): void {
  counts.packets++;
  counts.headerBytesIn += plain.header.length + 1;
  counts.headerBytesOut += size;
}
