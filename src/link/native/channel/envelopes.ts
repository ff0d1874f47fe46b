import { TrafficClass } from '../../../queue/classes.ts';
import type { Account } from '../../core/context.ts';
import type { Medium } from '../../core/medium.ts';
import type { Sealer } from '../seal/seal.ts';
import { PLAIN_SEED } from '../wire/checks.ts';
import { GROUP_HEADER_LENGTH, GUARD_LENGTH } from '../wire/format.ts';
import { ABSENT } from '../wire/frame.ts';

/** Where a stream of frames goes, and what is put around their bodies. */
export class Envelopes {
  trafficClass = TrafficClass.Default;
  // These five apply to a channel's bodies only.
  /** The octet that names any lane but the default. */
  lane = ABSENT;
  guarded = false;
  guardSeed = PLAIN_SEED;
  groupEpoch = ABSENT;
  sequence = 0;
  readonly sealLength: number;
  private readonly hasProtocols: boolean;

  constructor(
    medium: Medium,
    readonly account: Account,
    /** Borrowed, so that it follows a peer whose address changes. */
    readonly destination: Uint8Array,
    readonly sealer: Sealer | undefined,
  ) {
    this.sealLength = sealer?.length ?? 0;
    this.hasProtocols = medium.hasProtocols;
  }

  /** Their length around a channel's body. */
  get length(): number {
    const group = this.groupEpoch === ABSENT ? 0 : GROUP_HEADER_LENGTH;
    return (
      this.sealLength + group + (this.lane === ABSENT ? 0 : 1) + (this.guarded ? GUARD_LENGTH : 0)
    );
  }

  /** Whether the medium or an envelope can say that a bare packet follows. */
  get announceBare(): boolean {
    return this.hasProtocols || this.length > 0;
  }
}
