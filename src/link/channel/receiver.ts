// The way in: check the guard, restore the order, decompress, check the headers, deliver.
import type { FeedbackSink, PacketDecompressor, SchemeOptions } from '../scheme.ts';
import { type Parameters, schemeOptions } from '../session/parameters.ts';
import { slotSize } from '../sizes.ts';
import type { Account, Station } from '../station.ts';
import { addFields, type Counters } from '../status.ts';
import { checkHeaders, EMPTY_HEADER_CHECK } from '../wire/checks.ts';
import { ETHERNET_HEADER_LENGTH } from '../wire/ethernet.ts';
import { MAX_BUNDLE_PACKETS } from '../wire/format.ts';
import { ABSENT, type Frame } from '../wire/frame.ts';
import { type HeldFrame, Progress } from './held-frame.ts';
import { Resequencer } from './resequencer.ts';
import type { Sender } from './sender.ts';
import { SequenceFilter } from './sequence-filter.ts';

export interface GuardSetup {
  readonly seed: number;
  /** ABSENT to start wherever the first frame is. */
  readonly firstSequence: number;
  /** False where a missing frame can only be a lost one. */
  readonly waits: boolean;
}

/** Where restored packets go. */
export interface Delivery {
  /** Where in the tunnel's first free slot a packet is to be written. */
  readonly packetAt: number;
  /** Queues the packet that runs from there to `end`, or else counts a drop and returns false. */
  deliver(end: number): boolean;
}

// One frame is restored at a time, so all channels share it.
const restoredCids = new Int32Array(MAX_BUNDLE_PACKETS);

export class Receiver {
  private decompressor: PacketDecompressor;
  /** For the resequencer's trailing pass. It neither gives feedback nor passes any on. */
  private trailingDecompressor: PacketDecompressor | undefined;
  private filter: SequenceFilter | undefined;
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
    this.decompressor = this.createLeadingDecompressor();
  }

  /** Changes the parameters, before the other end has compressed anything. */
  retune(parameters: Parameters): void {
    this.addTo(this.account);
    this.parameters = parameters;
    this.decompressor = this.createLeadingDecompressor();
    this.trailingDecompressor = undefined;
  }

  /** False if the frame cannot be this channel's. */
  receive(frame: Frame): boolean {
    if (frame.guardAt === ABSENT) {
      if (this.parameters.guard) return this.refuse('unguarded');
      this.lead(frame, this.station.nowMs);
      return true;
    }
    if (!frame.passesGuard(this.guard.seed)) return this.refuse('damaged');
    (this.filter ??= this.createFilter(frame)).accept(frame);
    return true;
  }

  close(): void {
    this.filter?.flush();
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

  private createFilter(first: Frame): SequenceFilter {
    const { station, guard } = this;
    const resequencer: Resequencer = new Resequencer(station, guard.waits, {
      lead: (frame, atMs) => this.lead(frame, atMs),
      trail: (frame, atMs, progress) => {
        if (resequencer.trails || progress === Progress.Unseen) this.trail(frame, atMs, progress);
        else this.trailingDecompressor = undefined;
      },
    });
    const exact = guard.firstSequence !== ABSENT;
    // A restart changes the seed of a negotiated channel, and the epoch of a broadcast one.
    const mayRestart = !exact && first.groupEpoch === ABSENT;
    const probe = mayRestart ? this.findFreshStart.bind(this) : undefined;
    const filter = new SequenceFilter(station, this.account, resequencer, probe);
    filter.startAt(exact ? guard.firstSequence : first.sequence, exact);
    return filter;
  }

  private createLeadingDecompressor(): PacketDecompressor {
    const { sender, station } = this;
    if (!sender) return this.createDecompressor();
    return (sender.feedbackSource = this.createDecompressor({
      // A held frame has its time of arrival, but the compressor's clock must not go back.
      receiveFeedback: (bytes, _atMs, start, end) =>
        sender.receiveFeedback(bytes, station.nowMs, start, end),
    }));
  }

  private createDecompressor(sink?: FeedbackSink): PacketDecompressor {
    return this.station.scheme.createDecompressor(schemeOptions(this.parameters, this.local), sink);
  }

  private findFreshStart(frames: readonly HeldFrame[]): number {
    const fresh = this.createDecompressor();
    return frames.findIndex(
      (held) => this.restoreToScratch(fresh, held.open(), held.arrivedMs) > 0,
    );
  }

  private lead(frame: Frame, atMs: number): Progress {
    this.countBytes(frame);
    const restored = this.restore(this.decompressor, frame, atMs, true);
    this.sender?.scheduleFeedback(frame.count);
    return restored ? Progress.Restored : Progress.Tried;
  }

  /** Delivers a late frame, and any that could not be restored for want of a late one. */
  private trail(frame: Frame, atMs: number, progress: Progress): void {
    const decompressor = (this.trailingDecompressor ??= this.createDecompressor());
    if (progress === Progress.Restored) {
      this.restoreToScratch(decompressor, frame, atMs);
    } else if (progress === Progress.Tried) {
      this.restore(decompressor, frame, atMs, false);
    } else {
      // Of this decompressor's drops, only those of late frames have not been counted already.
      const before = { ...decompressor.stats.drops };
      this.countBytes(frame);
      this.restore(decompressor, frame, atMs, true);
      for (const reason of Object.keys(before) as (keyof typeof before)[]) {
        this.account.drops[reason] += decompressor.stats.drops[reason] - before[reason];
      }
    }
  }

  private countBytes({ count, starts, ends }: Frame): void {
    for (let index = 0; index < count; index++) {
      this.account.received.rohcBytes += ends[index] - starts[index];
    }
  }

  /** False if no packet came of it. `first`: the frame has not been tried before. */
  private restore(from: PacketDecompressor, frame: Frame, atMs: number, first: boolean): boolean {
    const { tunnel } = this.station;
    if (!tunnel.reserve(frame.count)) {
      // With nowhere to put the packets, the contexts and the feedback still count.
      const dropped = this.restoreToScratch(from, frame, atMs);
      if (dropped > 0) this.account.drop('tunnel_full', dropped);
      return dropped > 0;
    }
    const guarded = frame.guardAt !== ABSENT;
    let check = EMPTY_HEADER_CHECK;
    let restored = 0;
    let incomplete = false;
    let packets = 0;
    let packetBytes = 0;
    for (let index = 0; index < frame.count; index++) {
      const at = this.delivery.packetAt;
      const length = this.decompress(from, frame, index, atMs, tunnel.bytes, at);
      if (length === 0) {
        incomplete ||= from.lastWasDropped;
        continue;
      }
      restoredCids[restored++] = from.lastCid;
      if (guarded) check = checkHeaders(check, tunnel.bytes, at, at + length);
      if (!this.delivery.deliver(at + length)) continue;
      packets++;
      packetBytes += length;
    }
    // Short of a packet, a bundle's check says nothing of the rest. Only guesses need it.
    const checks = guarded && restored > 0 && !(incomplete && !from.guesses);
    if (checks && check !== frame.headerCheck) {
      tunnel.retract(packets);
      if (first && packets > 0) this.account.drop('header_check', packets);
      for (let i = 0; i < restored && !incomplete; i++) from.discardContext(restoredCids[i], atMs);
      return false;
    }
    this.account.received.packets += packets;
    this.account.received.packetBytes += packetBytes;
    return restored > 0;
  }

  /** Returns how many packets there were. */
  private restoreToScratch(from: PacketDecompressor, frame: Frame, atMs: number): number {
    this.scratch ??= new Uint8Array(this.longestPacket);
    let packets = 0;
    for (let index = 0; index < frame.count; index++) {
      if (this.decompress(from, frame, index, atMs, this.scratch, 0) > 0) packets++;
    }
    return packets;
  }

  private decompress(
    from: PacketDecompressor,
    { bytes, starts, ends }: Frame,
    index: number,
    atMs: number,
    out: Uint8Array,
    at: number,
  ): number {
    const outEnd = at + this.longestPacket;
    return from.decompress(bytes, out, atMs, starts[index], ends[index], at, outEnd);
  }
}
