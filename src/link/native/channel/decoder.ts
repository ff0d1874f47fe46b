import type { HeaderDecompressor } from '../../../codec/scheme.ts';
import { addFields, type Counters } from '../../core/status.ts';
import { Reassembler, Reassembly } from '../wire/fragments.ts';
import { ABSENT, type Frame } from '../wire/frame.ts';

/** Turns the contents of frames, taken in order, back into packets. */
export class Decoder {
  private reassembler: Reassembler | undefined;
  private scratch: Uint8Array | undefined;
  private badUnits = 0;

  constructor(
    readonly decompressor: HeaderDecompressor,
    private readonly mrru: number,
    private readonly longestPacket: number,
  ) {}

  /** Restores content `index` at `out[at]`, and returns its length; 0 if no packet comes of it. */
  decode(frame: Frame, index: number, arrivedMs: number, out: Uint8Array, at: number): number {
    const { decompressor } = this;
    const outEnd = at + this.longestPacket;
    if (frame.fragment === ABSENT) {
      const { bytes, starts, ends } = frame;
      return decompressor.decompress(bytes, out, arrivedMs, starts[index], ends[index], at, outEnd);
    }
    const unit = (this.reassembler ??= new Reassembler(this.mrru));
    if (unit.isInterruptedBy(frame)) this.badUnits++;
    const progress = unit.add(frame);
    if (progress === Reassembly.Failed) this.badUnits++;
    if (progress !== Reassembly.Complete) return 0;
    return decompressor.decompress(unit.bytes, out, arrivedMs, 0, unit.length, at, outEnd);
  }

  /** For the sake of contexts and feedback alone. Returns how many packets there were. */
  decodeAndDiscard(frame: Frame, arrivedMs: number): number {
    this.scratch ??= new Uint8Array(this.longestPacket);
    let packets = 0;
    for (let index = 0; index < frame.count; index++) {
      if (this.decode(frame, index, arrivedMs, this.scratch, 0) > 0) packets++;
    }
    return packets;
  }

  /** No more frames will come. */
  close(): void {
    if (this.reassembler?.awaitsLast) this.badUnits++;
    this.reassembler = undefined;
  }

  /** Adds its drops, `times` times. */
  addTo({ drops }: Counters, times = 1): void {
    addFields(drops, { ...this.decompressor.stats.drops, bad_fragment: this.badUnits }, times);
  }
}
