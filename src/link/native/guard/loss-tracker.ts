// Short of one packet, a bundle's header check says nothing of the rest. They may be delivered
// without it only if their contexts are certain, which they are until more is lost than is tolerated.
import type { HeaderDecompressor } from '../../../codec/scheme.ts';
import { distance, WRAP_INTERVALS } from './sequence-history.ts';

/** A decompressor that guesses nothing, but relies on a bound on loss. */
export interface LossTolerant extends HeaderDecompressor {
  /** Packets of one context in a row. */
  readonly toleratedLoss: number;
  /** Whether the last packet needed no context. */
  readonly lastWasIr: boolean;
}

export function hasLossLimit(decompressor: HeaderDecompressor): decompressor is LossTolerant {
  const { toleratedLoss = Infinity } = decompressor as Partial<LossTolerant>;
  return toleratedLoss > 0 && toleratedLoss < Infinity;
}

/** More than any decompressor tolerates. */
const COUNTLESS = 1 << 16;
/** The mean interval follows about this many frames. */
const MEAN_OF = 64;

class ContextRecord {
  isInDoubt = true;
  /** The tracker's counts as of its last packet. */
  frames = 0;
  lostFrames = 0;
  /** Its packets in that frame, and the most in any: a lost frame is taken to hold as many. */
  packets = 0;
  mostPackets = 1;
}

/** Follows the frames of one decompressor, and tells which contexts may have lost too much. */
export class LossTracker {
  private frames = 0;
  private lostFrames = 0;
  private next = 0;
  private lastMs = 0;
  private intervalMs = 0;
  /** By CID, so bounded as the decompressor's contexts are. */
  private readonly records = new Map<number, ContextRecord>();

  constructor(private readonly decompressor: LossTolerant) {}

  beginFrame(sequence: number, arrivedMs: number): void {
    const gap = distance(this.next, sequence);
    const silenceMs = arrivedMs - this.lastMs;
    if (this.frames > 0) {
      const mayHaveWrapped = gap > 0 && silenceMs > WRAP_INTERVALS * this.intervalMs;
      this.lostFrames += mayHaveWrapped ? COUNTLESS : gap;
      this.intervalMs += (silenceMs / (gap + 1) - this.intervalMs) / Math.min(this.frames, MEAN_OF);
    }
    this.frames++;
    this.next = sequence + 1;
    this.lastMs = arrivedMs;
  }

  /** Notes the packet that has just been restored, and returns whether it is certain. */
  notePacket(): boolean {
    const { lastCid, lastWasIr, toleratedLoss } = this.decompressor;
    let record = this.records.get(lastCid);
    if (!record) this.records.set(lastCid, (record = new ContextRecord()));
    record.packets = record.frames === this.frames ? record.packets + 1 : 1;
    record.mostPackets = Math.max(record.mostPackets, record.packets);
    const lostPackets = (this.lostFrames - record.lostFrames) * record.mostPackets;
    record.isInDoubt = !lastWasIr && (record.isInDoubt || lostPackets > toleratedLoss);
    record.frames = this.frames;
    record.lostFrames = this.lostFrames;
    return !record.isInDoubt;
  }

  /** A packet of that context has passed the header check. */
  confirm(cid: number): void {
    this.records.get(cid)!.isInDoubt = false;
  }
}
