// The receiving half of a channel: its decompressors, and the order in which frames reach them.
import type { ChannelInfo, Scheme, SchemeParameters } from '../../../codec/scheme.ts';
import type { Account } from '../../core/context.ts';
import type { Counters } from '../../core/status.ts';
import { type HeldFrame, Progress } from '../guard/held-frame.ts';
import { Resequencer } from '../guard/resequencer.ts';
import { SequenceFilter } from '../guard/sequence-filter.ts';
import type { NativeContext } from '../instance/context.ts';
import type { Frame } from '../wire/frame.ts';
import type { Parameters } from '../wire/parameters.ts';
import { mrruOf, slotRoomOf } from '../wire/sizes.ts';
import { Decoder } from './decoder.ts';
import type { Sender } from './sender.ts';

/** The peer that packets come from. */
export interface Origin {
  readonly account: Account;
  readonly address: Uint8Array;
  maySendFrom(bytes: Uint8Array, start: number, end: number): boolean;
}

/** The step of ../inbound.ts that frames take once they are in order. */
export interface ReceivePath {
  /** False if no packet came of it. `isFirstTry`: the frame's drops have not been counted. */
  restore(
    receiver: Receiver,
    decoder: Decoder,
    frame: Frame,
    arrivedMs: number,
    isFirstTry: boolean,
  ): boolean;
}

export class Receiver {
  private decoder: Decoder;
  /** For the resequencer's trailing pass. It neither gives feedback nor passes any on. */
  private trailingDecoder: Decoder | undefined;
  private filter: SequenceFilter | undefined;
  private readonly mrru: number;
  private readonly longestPacket: number;

  constructor(
    private readonly context: NativeContext,
    private readonly path: ReceivePath,
    readonly origin: Origin,
    private readonly scheme: Scheme,
    readonly info: ChannelInfo,
    public parameters: Parameters,
    readonly guardSeed: number,
    /** The opposite direction, on a two-way channel. */
    private readonly sender?: Sender,
  ) {
    this.mrru = mrruOf(context.settings);
    this.longestPacket = slotRoomOf(context.settings);
    this.decoder = this.createDecoder(sender);
  }

  /** Changes the parameters, before the other end has compressed anything. */
  retune(parameters: Parameters): void {
    this.addTo(this.origin.account);
    this.parameters = parameters;
    this.decoder = this.createDecoder(this.sender);
    this.trailingDecoder = undefined;
  }

  /** Takes a frame that has passed its guard, and restores it when its turn has come. */
  resequence(frame: Frame): void {
    (this.filter ??= this.createFilter(frame)).accept(frame);
  }

  /** Takes a frame whose turn has come. */
  restore(frame: Frame, arrivedMs: number): Progress {
    this.countBytes(frame);
    const restored = this.path.restore(this, this.decoder, frame, arrivedMs, true);
    this.sender?.feedback.onReceived(frame);
    return restored ? Progress.Restored : Progress.Tried;
  }

  close(): void {
    this.filter?.flush();
    this.decoder.close();
    this.addTo(this.origin.account);
  }

  /** Adds what the decompressor counts. */
  addTo(counters: Counters): void {
    this.decoder.addTo(counters);
  }

  /** Delivers a late frame, and any that could not be restored for want of a late one. */
  private trail(frame: Frame, arrivedMs: number, progress: Progress): void {
    const decoder = (this.trailingDecoder ??= this.createDecoder());
    if (progress === Progress.Restored) {
      decoder.decodeAndDiscard(frame, arrivedMs);
    } else if (progress === Progress.Tried) {
      this.path.restore(this, decoder, frame, arrivedMs, false);
    } else {
      // Of this decoder's drops, only those of late frames have not been counted already.
      decoder.addTo(this.origin.account, -1);
      this.countBytes(frame);
      this.path.restore(this, decoder, frame, arrivedMs, true);
      decoder.addTo(this.origin.account);
    }
  }

  private createFilter(first: Frame): SequenceFilter {
    const { context } = this;
    const { kind } = this.info;
    // Broadcasts are guarded on any medium, so on most a missing one can only be a lost one.
    const waits = kind !== 'broadcast' || context.settings.guard;
    const resequencer: Resequencer = new Resequencer(context, waits, {
      lead: (frame, atMs) => this.restore(frame, atMs),
      trail: (frame, atMs, progress) => {
        if (resequencer.trails || progress === Progress.Unseen) this.trail(frame, atMs, progress);
        else this.trailingDecoder = undefined;
      },
    });
    // A restart changes the seed of a negotiated channel, and the epoch of a broadcast one.
    const probe = kind === 'fixed' ? this.findFreshStart.bind(this) : undefined;
    const filter = new SequenceFilter(context, this.origin.account, resequencer, probe);
    const startsAtZero = kind === 'negotiated';
    filter.startAt(startsAtZero ? 0 : first.sequence, startsAtZero);
    return filter;
  }

  private createDecoder(sender?: Sender): Decoder {
    const parameters = this.parameters.scheme as SchemeParameters;
    const decompressor = this.scheme.createDecompressor(parameters, this.info, sender);
    if (sender) sender.feedback.source = decompressor;
    return new Decoder(decompressor, this.mrru, this.longestPacket);
  }

  private findFreshStart(frames: readonly HeldFrame[]): number {
    const fresh = this.createDecoder();
    return frames.findIndex((held) => fresh.decodeAndDiscard(held.open(), held.arrivedMs) > 0);
  }

  private countBytes({ count, starts, ends }: Frame): void {
    const { received } = this.origin.account;
    for (let index = 0; index < count; index++) received.rohcBytes += ends[index] - starts[index];
  }
}
