// What a context holds on to, and what a packet leaves behind.
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { formatNumber } from '../../dist/cli/format.js';
import { Compressor, Decompressor } from '../../dist/index.js';
import { check, type Plan, printTable } from '../report.ts';
import { cpuNs } from '../samples.ts';
import { Replay } from './ours.ts';
import { chosenTraffic, steadyWorkload, type Traffic } from './workload.ts';

const FLOWS = 2000;
const OPTIONS = { mode: 'r', cid: 'large' } as const;

function liveBytes(): number {
  check(globalThis.gc !== undefined, 'run node with --expose-gc');
  // The second collection waits for the buffers that the first has set free.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The growth of the heap, and all that was collected meanwhile. */
export function allocatedBytes(work: () => void): number {
  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  work();
  let bytes = getHeapStatistics().used_heap_size - before;
  for (const { beforeGC, afterGC } of profiler.stop().statistics) {
    bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
  }
  return bytes;
}

/** What the second of two ends adds. With the first, V8 lets go of whichever it had run before. */
function weigh<End>(open: () => End, fill: (end: End) => void): number {
  const ends = [open(), open()];
  const [one, two] = ends.map((end) => {
    fill(end);
    return liveBytes();
  });
  return (two - one) / FLOWS;
}

function measure(traffic: Traffic): number[] {
  const replay = new Replay(steadyWorkload(traffic, FLOWS, 20_000), OPTIONS);
  replay.time(3);
  return [
    weigh(
      () => new Compressor(OPTIONS),
      (end) => replay.compress(cpuNs, end),
    ),
    weigh(
      () => new Decompressor(OPTIONS),
      (end) => replay.decompress(cpuNs, end),
    ),
    replay.compress(allocatedBytes),
    replay.decompress(allocatedBytes),
  ];
}

export function heap(plan: Plan): void {
  printTable('Bytes of heap and buffers, in mode r', [
    ['', 'compressor context', 'decompressor context', 'each compress', 'each decompress'],
    ...chosenTraffic(plan).map((traffic) => [
      traffic.name,
      ...measure(traffic).map((bytes) => formatNumber(bytes)),
    ]),
  ]);
}
