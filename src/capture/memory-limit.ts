// Keeps a command within a size. What a context costs depends on its headers, so it is measured.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Node itself, its young generation, and what the allocators hold back. */
const OVERHEAD_MEGABYTES = 144;
/** The share of the rest that may be in use. The remainder is room for garbage. */
const LIVE_SHARE = 0.75;

/** A frame can open contexts of a few megabytes at most. */
const CHECK_EVERY = 8;

export class MemoryLimit {
  private readonly bytes: number;
  private calls = 0;
  private gc: (() => void) | undefined;

  constructor(megabytes: number) {
    this.bytes = (megabytes - OVERHEAD_MEGABYTES) * 1e6;
  }

  /** Call for each frame. True means that the caller must let go of something large. */
  isExceeded(): boolean {
    if (++this.calls % CHECK_EVERY !== 0 || bytesInUse() < this.bytes) return false;
    this.collect();
    return bytesInUse() > LIVE_SHARE * this.bytes;
  }

  /** By itself, V8 lets garbage grow to several times what is in use. */
  collect(): void {
    if (!this.gc) {
      setFlagsFromString('--expose-gc');
      // Or the buffers that it frees would still be counted when it returns.
      setFlagsFromString('--no-concurrent-array-buffer-sweeping');
      this.gc = runInNewContext('gc') as () => void;
    }
    this.gc();
  }
}

function bytesInUse(): number {
  const heap = getHeapStatistics();
  return heap.used_heap_size + heap.external_memory;
}
