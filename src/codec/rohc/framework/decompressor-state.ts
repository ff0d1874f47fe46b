import { AckType } from '../feedback.ts';

/** The states of a decompressor context (RFC 3095 §4.3.2). */
export const enum ContextState {
  /** Only an IR is tried. */
  NoContext,
  /** Only a packet with a CRC of 7 or 8 bits is tried. */
  StaticContext,
  FullContext,
}

/** Of the last eight attempts, so many must fail before a context is given up. */
const FAILURES_ON_CLEAN_LINK = 3;
/** After loss a failure is far more likely a stale context than a damaged packet. */
const FAILURES_AFTER_LOSS = 2;
/** For how many packets a loss is remembered. */
const LOSS_MEMORY_PACKETS = 256;

/** A NACK is repeated after this time, or this many packets, if nothing has mended the context. */
const NACK_INTERVAL_MS = 150;
const NACK_INTERVAL_PACKETS = 32;

/** Lets the first of a run of NACKs through at once, and few of the rest. */
export class NackLimiter {
  private lastMs = 0;
  private withheld = NACK_INTERVAL_PACKETS;

  reset(): void {
    this.withheld = NACK_INTERVAL_PACKETS;
  }

  allows(nowMs: number): boolean {
    const due =
      this.withheld++ >= NACK_INTERVAL_PACKETS || Math.abs(nowMs - this.lastMs) >= NACK_INTERVAL_MS;
    if (!due) return false;
    this.withheld = 0;
    this.lastMs = nowMs;
    return true;
  }
}

/** How far a decompressor context can be trusted, and when to ask for help (RFC 3095 §5.3.2.2.3). */
export class DecompressorState extends NackLimiter {
  current = ContextState.NoContext;

  /** One bit for each recent attempt, set if it failed. */
  private history = 0;
  private lossMemory = 0;

  /** @param toleratedLoss as in the settings, for the context's mode */
  constructor(public toleratedLoss: number) {
    super();
  }

  /** Whether a header that does not read plainly may be tried in other ways. */
  get mayGuess(): boolean {
    return this.toleratedLoss === 0;
  }

  /**
   * Whether the compressor may have stopped repeating what changed in so many lost packets. Only a
   * generated sequence number counts them: a gap in the flow's own may be its sender's.
   */
  hasLostTooMany(packets: number): boolean {
    return !this.mayGuess && packets > this.toleratedLoss;
  }

  get failedRecently(): boolean {
    return this.history !== 0;
  }

  /** The feedback that asks for what is missing. */
  get nackType(): AckType {
    return this.current === ContextState.NoContext ? AckType.StaticNack : AckType.Nack;
  }

  /** Whether a packet other than an IR, with a CRC this wide, may be tried. */
  permits(crcBits: number): boolean {
    if (this.current === ContextState.FullContext) return true;
    return this.current === ContextState.StaticContext && crcBits >= 7;
  }

  noteLoss(): void {
    this.lossMemory = LOSS_MEMORY_PACKETS;
  }

  /** A compressed header passed its CRC. */
  passed(): void {
    if (this.current !== ContextState.FullContext) return this.renewed();
    this.history = (this.history << 1) & 0xff;
    if (this.lossMemory > 0) this.lossMemory--;
  }

  /** So many more passed, with none having failed lately. */
  passedMany(packets: number): void {
    this.lossMemory = Math.max(this.lossMemory - packets, 0);
  }

  /** A packet set the whole dynamic context. */
  renewed(): void {
    this.current = ContextState.FullContext;
    this.history = 0;
    this.reset();
  }

  /** An attempt failed. */
  failed(): void {
    // Where loss is tolerated, nothing else explains it. Each further try could pass by chance.
    if (!this.mayGuess) this.current = ContextState.NoContext;
    this.history = ((this.history << 1) | 1) & 0xff;
    const followsLoss = this.lossMemory > 0 && this.current === ContextState.FullContext;
    if (countBits(this.history) < (followsLoss ? FAILURES_AFTER_LOSS : FAILURES_ON_CLEAN_LINK))
      return;
    this.current = Math.max(this.current - 1, ContextState.NoContext);
    this.history = 0;
  }
}

function countBits(bits: number): number {
  let count = 0;
  for (; bits !== 0; bits &= bits - 1) count++;
  return count;
}
