import { setFlagsFromString } from 'node:v8';
import { loadAddon } from '../io/addon.ts';

/** V8's compiler threads work in blocks of about this size, megabytes of which glibc would keep. */
const COMPILER_BLOCK_BYTES = 16 * 1024;

/** Fits V8 and the C library to a small router. The sooner it is called, the more it saves. */
export function saveMemory(): void {
  // Loading the modules would grow the young generation to as much as 32 MB, which a packet path
  // that makes no garbage has no use for.
  setFlagsFromString('--semi-space-growth-factor=1');
  // The contexts of ended flows would otherwise pile up to several times the live heap.
  setFlagsFromString('--optimize-for-size');
  try {
    loadAddon().returnFreedMemory(COMPILER_BLOCK_BYTES);
  } catch {
    // The daemon says what is wrong with the addon when it first needs it.
  }
}
