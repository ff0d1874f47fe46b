// The way in: check the guard, restore the order, decompress, check the headers, deliver.
import type { PacketDecompressor, SchemeOptions } from '../scheme.ts';
import { type Parameters, schemeOptions } from '../session/parameters.ts';
import { slotSize } from '../sizes.ts';
import type { Account, Station } from '../station.ts';
import { addFields, type Counters } from '../status.ts';
import { checkHeaders, EMPTY_HEADER_CHECK } from '../wire/checks.ts';
import { ETHERNET_HEADER_LENGTH } from '../wire/ethernet.ts';
import { ABSENT, type Frame } from '../wire/frame.ts';
import { type GuardSetup, Resequencer } from './resequencer.ts';
import type { Sender } from './sender.ts';

/** Where restored packets go. */
export interface Delivery {
  /** Where in the tunnel's first free slot a packet is to be written. */
  readonly packetAt: number;
  /** Queues the packet that runs from there to `end`, or else counts a drop and returns false. */
  deliver(end: number): boolean;
}

export class Receiver {
  private decompressor: PacketDecompressor;
  private resequencer: Resequencer | undefined;
  private scratch: Uint8Array | undefined;
  private readonly longestPacket: number;

  constructor(
    private readonly station: Station,
    private readonly account: Account,
    private readonly delivery: Delivery,
    private readonly guard: GuardSetup,
    public parameters: Parameters,
    private readonly local: SchemeOptions,
    /** The opposite direction, on a two-way channel. */
    private readonly sender?: Sender,
  ) {
    this.longestPacket = slotSize(station.settings) - ETHERNET_HEADER_LENGTH;
    this.decompressor = this.createDecompressor();
  }

  /** Changes the parameters, before the other end has compressed anything. */
  retune(parameters: Parameters): void {
    this.addTo(this.account);
    this.parameters = parameters;
    this.decompressor = this.createDecompressor();
  }

  /** False if the frame cannot be this channel's. */
  receive(frame: Frame): boolean {
    if (frame.guardAt === ABSENT) {
      if (this.parameters.guard) return this.refuse('unguarded');
      this.restore(frame);
      return true;
    }
    if (!frame.passesGuard(this.guard.seed)) return this.refuse('damaged');
    (this.resequencer ??= this.createResequencer()).accept(frame);
    return true;
  }

  close(): void {
    this.resequencer?.flush();
    this.addTo(this.account);
  }

  /** Adds what the decompressor counts. */
  addTo(counters: Counters): void {
    addFields(counters.drops, this.decompressor.stats.drops);
  }

  private refuse(reason: 'unguarded' | 'damaged'): false {
    this.account.drop(reason);
    return false;
  }

  private createResequencer(): Resequencer {
    const { station, account, guard } = this;
    return new Resequencer(station, account, guard, (frame) => this.restore(frame));
  }

  private createDecompressor(): PacketDecompressor {
    const options = schemeOptions(this.parameters, this.local);
    const decompressor = this.station.scheme.createDecompressor(options, this.sender);
    if (this.sender) this.sender.feedbackSource = decompressor;
    return decompressor;
  }

  private restore(frame: Frame): void {
    if (this.station.tunnel.reserve(frame.count)) this.restoreToTunnel(frame);
    else this.restoreAndDiscard(frame);
    this.sender?.scheduleFeedback(frame.count);
  }

  private restoreToTunnel(frame: Frame): void {
    const { tunnel } = this.station;
    const guarded = frame.guardAt !== ABSENT;
    let check = EMPTY_HEADER_CHECK;
    let packets = 0;
    let packetBytes = 0;
    for (let index = 0; index < frame.count; index++) {
      const at = this.delivery.packetAt;
      const length = this.decompress(frame, index, tunnel.bytes, at);
      if (length === 0) continue;
      if (guarded) check = checkHeaders(check, tunnel.bytes, at, at + length);
      if (!this.delivery.deliver(at + length)) continue;
      packets++;
      packetBytes += length;
    }
    if (guarded && packets > 0 && check !== frame.headerCheck) {
      tunnel.retract(packets);
      return this.account.drop('header_check', packets);
    }
    this.account.received.packets += packets;
    this.account.received.packetBytes += packetBytes;
  }

  /** With nowhere to put the packets, the contexts and the feedback still count. */
  private restoreAndDiscard(frame: Frame): void {
    this.scratch ??= new Uint8Array(this.longestPacket);
    for (let index = 0; index < frame.count; index++) {
      if (this.decompress(frame, index, this.scratch, 0) > 0) this.account.drop('tunnel_full');
    }
  }

  private decompress(frame: Frame, index: number, out: Uint8Array, at: number): number {
    const start = frame.starts[index];
    const end = frame.ends[index];
    this.account.received.rohcBytes += end - start;
    const { nowMs } = this.station;
    const outEnd = at + this.longestPacket;
    return this.decompressor.decompress(frame.bytes, out, nowMs, start, end, at, outEnd);
  }
}
