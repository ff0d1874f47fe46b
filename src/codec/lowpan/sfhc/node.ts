import { readU16 } from '../../../packet/bytes.ts';
import { BROADCAST, formatAddress, type LinkAddress, shortAddress } from '../address.ts';
import { Writer } from '../cursor.ts';
import type { DropReason } from '../drops.ts';
import { Recent } from '../recent.ts';
import { count, type Counts } from './decompressor.ts';
import { IDLE_MS, referenceOf, writeControl, writeData } from './format.ts';
import { Negotiation } from './negotiation.ts';
import { Outbound, type State } from './outbound.ts';

/** Fewer than there are sequence numbers, so that one is always free. */
const MAX_NEIGHBOURS = 128;

export interface SfhcOptions {
  /** This node's short address. */
  readonly address: number;
  readonly pan: number;
  /** Its neighbourhood changes, so it never uses C-LONG. */
  readonly isMobile?: boolean;
  /** Random, as IEEE 802.15.4 asks. */
  readonly firstSequence?: number;
}

/** One direction between this node and a neighbour. Each transmission counts as a packet. */
export interface SfhcFlowInfo extends Counts {
  direction: 'in' | 'out';
  neighbour: string;
  state: State;
  cid?: number;
  lastUsedMs: number;
}

/**
 * SFHC.KOM at one node, between its MAC and its radio. All frames are without their FCS. The MAC
 * waits for a frame's ACK before it sends the next, and passes on every frame that it hears.
 */
export class Sfhc {
  private readonly outbound = new Recent<Outbound>(MAX_NEIGHBOURS, IDLE_MS);
  private readonly negotiation: Negotiation;
  private sharedSequence: number;
  /** The last that a neighbour with a context may have heard besides its own. */
  private lastShared = -1;
  /** The receiver of the last frame, if that can bear on a context. */
  private awaited: Outbound | undefined;

  constructor(private readonly options: SfhcOptions) {
    const { address, pan, isMobile = false, firstSequence = 0 } = options;
    this.negotiation = new Negotiation(address, pan, isMobile, this.outbound);
    this.sharedSequence = firstSequence;
  }

  /**
   * The sequence number for a new frame. A neighbour with a context has its own count, to stay near
   * its reference. Receivers drop a frame that has the number of the last they heard from us, so
   * the counts step around each other.
   */
  nextSequence(destination: LinkAddress): number {
    const own = destination.length === 2 ? this.outbound.get(readU16(destination, 0)) : undefined;
    if (own?.sequence !== undefined && own.state !== 'C-NONE') {
      const next = (own.sequence + 1) & 0xff;
      return (own.sequence = next === this.lastShared ? (next + 1) & 0xff : next);
    }
    const taken = this.outbound.all().map(({ sequence }) => sequence);
    let sequence;
    do sequence = this.sharedSequence++ & 0xff;
    while (taken.includes(sequence));
    if (own) own.sequence = sequence;
    else if (destination.length !== 2 || readU16(destination, 0) === BROADCAST)
      this.lastShared = sequence;
    return sequence;
  }

  /**
   * Writes what is to go on the air for the plain frame `bytes[start..end)`, and returns its length,
   * which is no greater. Call it anew for each retransmission, and `report` after each.
   *
   * @throws RangeError if `out` is too short
   */
  compress(
    bytes: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = bytes.length,
    outStart = 0,
  ): number {
    this.expire(nowMs);
    const [frame, writer] = [bytes.subarray(start, end), new Writer(out, outStart)];
    const plain = referenceOf(frame);
    this.awaited = undefined;
    if (plain?.source !== this.options.address || plain.pan !== this.options.pan) {
      writer.put(frame);
      return writer.finish();
    }
    const { outbound } = this;
    const neighbour = outbound.get(plain.destination) ?? new Outbound(plain.destination);
    this.awaited = outbound.use(plain.destination, neighbour, nowMs);
    const header = neighbour.compress(plain);
    const plainSize = plain.header.length + 1;
    if (header) writeData(writer, header);
    else writer.put(frame.subarray(0, plainSize));
    count(neighbour, plain, writer.length);
    writer.put(frame.subarray(plainSize));
    if (plain.ackWanted) this.negotiation.consider(neighbour, nowMs);
    return writer.finish();
  }

  /** Says whether the frame last given to `compress` was acknowledged. */
  report(isAcknowledged: boolean, nowMs: number): void {
    this.awaited?.report(isAcknowledged, nowMs);
    this.awaited = undefined;
  }

  /** As `SfhcDecompressor.decompress`. It never throws. */
  decompress(
    bytes: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = bytes.length,
    outStart = 0,
  ): number | DropReason {
    this.expire(nowMs);
    return this.negotiation.inbound.decompress(bytes, out, nowMs, start, end, outStart);
  }

  /** When `takeControl` next has something to do. */
  get deadlineMs(): number {
    return this.negotiation.deadlineMs;
  }

  /** Writes a control frame that is due, and returns its length; 0 if there is none. It gets no ACK. */
  takeControl(out: Uint8Array, nowMs: number, outStart = 0): number {
    this.expire(nowMs);
    const writer = new Writer(out, outStart);
    const frame = this.negotiation.take(nowMs);
    if (frame) writeControl(writer, frame);
    return writer.finish();
  }

  flows(nowMs: number): SfhcFlowInfo[] {
    this.expire(nowMs);
    const sending = this.outbound
      .all()
      .map((pair) => infoOf('out', pair.address, pair.state, pair.cid, pair));
    const receiving = this.negotiation.inbound.contexts(nowMs).map((pair) => {
      const cid = pair.longCid ?? pair.destCid;
      const state = cid === undefined ? 'C-NONE' : pair.longCid === undefined ? 'C-DEST' : 'C-LONG';
      return infoOf('in', pair.source, state, cid, pair);
    });
    return [...sending, ...receiving];
  }

  private expire(nowMs: number): void {
    this.outbound.expire(nowMs);
    for (const neighbour of this.outbound.all()) neighbour.expire(nowMs);
  }
}

function infoOf(
  direction: 'in' | 'out',
  address: number,
  state: State,
  cid: number | undefined,
  { packets, headerBytesIn, headerBytesOut, lastUsedMs }: Counts & { lastUsedMs: number },
): SfhcFlowInfo {
  const neighbour = formatAddress(shortAddress(address));
  return { direction, neighbour, state, cid, packets, headerBytesIn, headerBytesOut, lastUsedMs };
}
