// When a CID changes hands, an ACK for its last flow may still be on its way. Taken for the new
// flow's, it would let short headers loose on a decompressor that still holds the old context.
import { lowBits } from '../encoding/lsb.ts';
import { ProfileId } from '../options.ts';
import type { Flow } from './flow.ts';
import type { Predecessor } from './profile.ts';

/** A CID can change hands this often within one round trip. */
const REMEMBERED_FLOWS = 4;
/** No feedback is taken to be on its way for longer. */
const LONGEST_ROUND_TRIP_MS = 30_000;
/** Outside reliable mode a compressor forgets what it sent, so at least so many numbers count. */
const FEWEST_LATE_ACKS = 64;

/** What `flow` leaves to the next on its CID, given what was left to it. */
export function leftBy(flow: Flow, before: Predecessor | undefined): Predecessor {
  const predecessor = flow.context.asPredecessor();
  const { profile, sn, outstanding } = predecessor;
  const own = {
    profile,
    lastSn: sn,
    below: Math.max(outstanding?.max ?? 0, FEWEST_LATE_ACKS - 1),
    above: Math.max(-(outstanding?.min ?? 0), 0),
    lastUsedMs: flow.lastUsedMs,
  };
  return {
    ...predecessor,
    lateAcks: [own, ...(before?.lateAcks ?? [])].slice(0, REMEMBERED_FLOWS),
  };
}

export function withoutExpiredAcks(predecessor: Predecessor, nowMs: number): Predecessor {
  const lateAcks = predecessor.lateAcks?.filter(
    ({ lastUsedMs }) => nowMs - lastUsedMs < LONGEST_ROUND_TRIP_MS,
  );
  return { ...predecessor, lateAcks };
}

/** Whether an ACK with these k bits may be meant for a flow that had the CID before. */
export function mayBeLate({ lateAcks = [] }: Predecessor, lsbs: number, k: number): boolean {
  return lateAcks.some(
    ({ lastSn, below, above }) => lowBits(lsbs - lastSn + below, k) >>> 0 <= below + above,
  );
}

/**
 * Where a sequence number that the compressor generates starts: just after the CID's last, out of
 * reach of late ACKs. The RFCs ask for a random start, but without one, runs can be repeated exactly.
 */
export function firstGeneratedSn(cid: number, predecessor: Predecessor | undefined): number {
  const numbered = predecessor?.lateAcks?.find(
    ({ profile }) => profile.id !== ProfileId.Uncompressed,
  );
  const last = numbered ? numbered.lastSn + numbered.above : predecessor?.sn;
  return (last === undefined ? Math.imul(cid + 1, 40503) : last + 1) & 0xffff;
}
