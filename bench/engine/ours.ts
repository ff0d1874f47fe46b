// Our engine, through the library's public calls. rohc-lib.c does the same, step for step.
import { Compressor, Decompressor, type Options } from '../../dist/index.js';
import { check } from '../report.ts';
import { cpuNs } from '../samples.ts';
import { layEndToEnd, type Workload } from './workload.ts';

/** Of CPU time, for each timed packet. */
export interface Timing {
  readonly compressNs: number;
  readonly decompressNs: number;
}

/** Runs `work`, and returns how much of something it used. */
export type Meter = (work: () => void) => number;

const out = new Uint8Array(2048);
const feedbackOut = new Uint8Array(256);

/** Records one exchange and checks it; then each end can replay its half alone. */
export class Replay {
  private readonly options: Options;
  private readonly rohc: Uint8Array[];
  private readonly feedback: (Uint8Array | undefined)[] = [];

  constructor(
    private readonly workload: Workload,
    options: Options = {},
  ) {
    this.options = { mode: 'o', cid: 'large', ...options };
    const compressor = new Compressor(this.options);
    const decompressor = new Decompressor(this.options);
    const recorded = workload.packets.map((packet, index) => {
      const nowMs = workload.timesMs[index];
      const rohc = Buffer.from(out.subarray(0, compressor.compress(packet, out, nowMs)));
      const restored = out.subarray(0, decompressor.decompress(rohc, out, nowMs));
      check(Buffer.compare(restored, packet) === 0, `packet ${index} was not restored`);
      const length = decompressor.takeFeedback(feedbackOut);
      const feedback = length > 0 ? feedbackOut.slice(0, length) : undefined;
      if (feedback) compressor.receiveFeedback(feedback, nowMs);
      this.feedback.push(feedback);
      return rohc;
    });
    this.rohc = layEndToEnd(recorded);
  }

  /** The mean of the timed packets. */
  get savedBytes(): number {
    const { packets, firstTimed } = this.workload;
    const saved = totalLength(packets, firstTimed) - totalLength(this.rohc, firstTimed);
    return saved / (packets.length - firstTimed);
  }

  time(repeats = 1): Timing {
    let compressNs = 0;
    let decompressNs = 0;
    for (let i = 0; i < repeats; i++) compressNs += this.compress(cpuNs) / repeats;
    for (let i = 0; i < repeats; i++) decompressNs += this.decompress(cpuNs) / repeats;
    return { compressNs, decompressNs };
  }

  /** What any engine must do: bring each packet to `out`, in both its forms. */
  timeCopying(): Timing {
    const { packets, firstTimed } = this.workload;
    const [compressNs, decompressNs] = [packets, this.rohc].map(
      (sources) => cpuNs(() => copyRange(sources, firstTimed)) / (packets.length - firstTimed),
    );
    return { compressNs, decompressNs };
  }

  /** What `meter` reads for each timed packet. */
  compress(meter: Meter, compressor = new Compressor(this.options)): number {
    return this.replay(meter, this.rohc, (from, to) => this.compressRange(compressor, from, to));
  }

  decompress(meter: Meter, decompressor = new Decompressor(this.options)): number {
    const { packets } = this.workload;
    return this.replay(meter, packets, (from, to) => this.decompressRange(decompressor, from, to));
  }

  private replay(
    meter: Meter,
    expected: readonly Uint8Array[],
    runRange: (from: number, to: number) => number,
  ): number {
    const { firstTimed } = this.workload;
    let written = runRange(0, firstTimed);
    const used = meter(() => (written += runRange(firstTimed, expected.length)));
    const last = expected[expected.length - 1];
    const endsAlike = Buffer.compare(out.subarray(0, last.length), last) === 0;
    check(endsAlike && written === totalLength(expected), 'a replay differs from its recording');
    return used / (expected.length - firstTimed);
  }

  private compressRange(compressor: Compressor, from: number, to: number): number {
    const { packets, timesMs } = this.workload;
    let written = 0;
    for (let index = from; index < to; index++) {
      written += compressor.compress(packets[index], out, timesMs[index]);
      const feedback = this.feedback[index];
      if (feedback) compressor.receiveFeedback(feedback, timesMs[index]);
    }
    return written;
  }

  private decompressRange(decompressor: Decompressor, from: number, to: number): number {
    const { timesMs } = this.workload;
    let written = 0;
    for (let index = from; index < to; index++) {
      written += decompressor.decompress(this.rohc[index], out, timesMs[index]);
      decompressor.takeFeedback(feedbackOut);
    }
    return written;
  }
}

function copyRange(packets: readonly Uint8Array[], from: number): void {
  for (let index = from; index < packets.length; index++) out.set(packets[index]);
}

function totalLength(packets: readonly Uint8Array[], from = 0): number {
  let total = 0;
  for (let index = from; index < packets.length; index++) total += packets[index].length;
  return total;
}
