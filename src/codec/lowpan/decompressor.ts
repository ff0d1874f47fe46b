import { readU16 } from '../../packet/bytes.ts';
import { Ipv6 } from '../../packet/headers.ts';
import type { Ends, LinkAddress } from './address.ts';
import { type ChainSettings, restoreChain } from './chain.ts';
import { Contexts } from './contexts.ts';
import { NO_BYTES, Reader, Writer } from './cursor.ts';
import {
  Dispatch,
  type FragmentHeader,
  MAX_DATAGRAM,
  readBroadcast,
  readFragment,
  readMesh,
  readPage,
} from './dispatch.ts';
import { type DropReason, noDrops } from './drops.ts';
import { restoreHc1 } from './hc1.ts';
import { isIphc } from './iphc.ts';
import { Reassembly } from './reassembly.ts';
import type { Finish, NextHeaderDecompressor, PageDecompressor } from './scheme.ts';

export interface DecompressorOptions {
  /** Changes to them apply from the next frame. */
  readonly contexts?: Contexts;
  readonly nextHeaders?: readonly NextHeaderDecompressor[];
  readonly pages?: readonly PageDecompressor[];
  /** Computes an elided UDP checksum. RFC 6282 §4.3.2 allows it only after some other check. */
  readonly computesChecksums?: boolean;
  /** Whether the final destination of a mesh header is this node. By default all are. */
  readonly accepts?: (finalDestination: LinkAddress) => boolean;
}

/** What is still to be done to a datagram once it is whole. */
type Completion = Finish[] | PageDecompressor;

/** Turns the payloads of IEEE 802.15.4 frames into packets. It never throws. */
export class Decompressor {
  /** Running totals. */
  readonly stats = { frames: 0, bytesIn: 0, packets: 0, bytesOut: 0, drops: noDrops() };

  /** Of the last frame: its ends, or those of its mesh header. */
  ends: Ends = { source: NO_BYTES, destination: NO_BYTES };
  /** Of the last frame: the sequence number of its broadcast header. */
  broadcastSequence: number | undefined;
  /** Of the last packet: 0 if it is IPv6, or else the page of its protocol. */
  page = 0;

  private readonly settings: ChainSettings;
  private readonly reassembly = new Reassembly<Completion>((reason) => this.drop(reason));
  /** A packet, or its first fragment, with the headers restored. */
  private readonly restored = new Uint8Array(MAX_DATAGRAM);

  constructor(private readonly options: DecompressorOptions = {}) {
    const { contexts = new Contexts(), nextHeaders = [], computesChecksums = false } = options;
    this.settings = { contexts, nextHeaders, computesChecksums };
  }

  /**
   * Takes the payload `bytes[start..end)` of a data frame. If that completes a packet, writes it to
   * `out[outStart..)` and returns its length, which for IPv6 is at most MAX_DATAGRAM. Otherwise
   * returns 0: the frame was a fragment, or is counted as dropped.
   */
  decompress(
    bytes: Uint8Array,
    ends: Ends,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = bytes.length,
    outStart = 0,
  ): number {
    const { stats } = this;
    stats.frames++;
    stats.bytesIn += end - start;
    this.expire(nowMs);
    const writer = new Writer(out, outStart);
    const reason = this.receive(new Reader(bytes, start, end), ends, writer, nowMs);
    if (reason || writer.overflowed) return this.drop(reason || 'too_large');
    if (writer.length > 0) stats.packets++;
    stats.bytesOut += writer.length;
    return writer.length;
  }

  /** Counts what was lost on its way here, such as a frame that `readMac` refused. Returns 0. */
  drop(reason: DropReason): number {
    this.stats.drops[reason]++;
    return 0;
  }

  /** The datagrams that still lack a fragment. */
  get incomplete(): number {
    return this.reassembly.size;
  }

  /** When `expire` next has something to do. */
  get deadlineMs(): number {
    return this.reassembly.deadlineMs;
  }

  /** Gives up on the datagrams that are overdue. With Infinity, on all. */
  expire(nowMs: number): void {
    this.reassembly.expire(nowMs);
  }

  private receive(reader: Reader, hop: Ends, out: Writer, nowMs: number): DropReason | void {
    if (reader.peek() >> 6 === 0) return 'not_lowpan';
    // Page 0 is active from the start, but may be named all the same.
    while (reader.peek() === Dispatch.Page) reader.skip(1);
    const mesh = readMesh(reader);
    this.ends = mesh
      ? { source: mesh.originator, destination: mesh.finalDestination, pan: hop.pan }
      : hop;
    this.broadcastSequence = readBroadcast(reader);
    const fragment = readFragment(reader);
    if (reader.remaining <= 0) return 'malformed';
    if (mesh && this.options.accepts?.(mesh.finalDestination) === false) return 'other_destination';
    if (fragment?.offset) return this.join(fragment, reader.take(), out, nowMs);

    const writer = new Writer(this.restored);
    const completion = this.restore(reader, writer, nowMs);
    if (typeof completion === 'string') return completion;
    const share = this.restored.subarray(0, writer.length);
    if (fragment) return this.join(fragment, share, out, nowMs, completion);
    return this.complete(share, completion, out, nowMs);
  }

  /** Writes what the frame holds of its datagram. */
  private restore(reader: Reader, writer: Writer, nowMs: number): Completion | DropReason {
    const pageAt = reader.at;
    const page = readPage(reader);
    const dispatch = reader.peek();
    const protocol = this.options.pages?.find((candidate) => candidate.page === page);
    const restoration = { reader, writer, ends: this.ends, nowMs, finishes: [], ipAt: 0 };
    let reason: DropReason | void = undefined;
    // Another protocol's fragments count its compressed bytes, from the page switch on.
    if (protocol) reader.at = pageAt;
    else if (dispatch < 0) reason = 'malformed';
    else if (page <= 1 && isIphc(dispatch)) reason = restoreChain(restoration, this.settings);
    else if (page === 0 && dispatch === Dispatch.Hc1) reason = restoreHc1(restoration);
    else if (page === 0 && dispatch === Dispatch.Ipv6) reader.skip(1);
    else reason = 'unsupported';
    if (reader.failed) return 'malformed';
    writer.put(reader.take());
    return reason || (writer.overflowed ? 'too_large' : (protocol ?? restoration.finishes));
  }

  private join(
    fragment: FragmentHeader,
    share: Uint8Array,
    out: Writer,
    nowMs: number,
    completion?: Completion,
  ): DropReason | void {
    const whole = this.reassembly.add(this.ends, fragment, share, nowMs, completion);
    if (whole?.first) return this.complete(whole.bytes, whole.first, out, nowMs);
  }

  private complete(
    datagram: Uint8Array,
    completion: Completion,
    out: Writer,
    nowMs: number,
  ): DropReason | void {
    if (!Array.isArray(completion)) {
      const reader = new Reader(datagram);
      this.page = readPage(reader);
      if (this.page !== completion.page) return 'malformed';
      return completion.decompress(reader, out, this.ends, nowMs);
    }
    if (datagram.length < Ipv6.Size || datagram[0] >> 4 !== 6) return 'malformed';
    for (const finish of completion) {
      const reason = finish(datagram);
      if (reason) return reason;
    }
    this.page = 0;
    // What follows an uncompressed packet in its frame is not part of it.
    out.put(datagram.subarray(0, Ipv6.Size + readU16(datagram, Ipv6.Length)));
  }
}
