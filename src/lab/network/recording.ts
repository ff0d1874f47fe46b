import { Failure } from '../../errors.ts';

const MAX_BYTES = 256_000_000;

/** What an entry costs besides its bytes, roughly. */
const ENTRY_OVERHEAD = 200;

/** Packets or frames, kept in bounded memory until they are taken. */
export class Recording<Entry extends { readonly bytes: Uint8Array }> {
  private entries: Entry[] = [];
  private size = 0;

  add(entry: Entry): void {
    this.size += entry.bytes.length + ENTRY_OVERHEAD;
    if (this.size <= MAX_BYTES) this.entries.push(entry);
  }

  /** All since the last call. Fails if some are missing, since counts would then be wrong. */
  take(): Entry[] {
    const { entries, size } = this;
    this.entries = [];
    this.size = 0;
    if (size > MAX_BYTES) throw new Failure(`more than ${MAX_BYTES / 1e6} MB of traffic to record`);
    return entries;
  }
}
