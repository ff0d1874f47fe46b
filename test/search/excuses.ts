// The only packets that may arrive and not be delivered. Nothing excuses a wrong one.
import { CIDS } from './wire.ts';

/** A restarted receiver that has dropped so many packets, for so long, must have said something. */
const UNANSWERED_PACKETS = 8;
const UNANSWERED_MS = 3000;

export const ALL_CIDS = 2 ** CIDS - 1;

/**
 * With feedback: a packet that was compressed before the sender could know of the receiver's
 * restart. It can know of a context once feedback for that CID has come from the new receiver.
 */
export class TwoWayExcuses {
  /** For each CID, the number of the first packet that was sent in that knowledge. */
  #knownFrom = new Array(CIDS).fill(0);
  #unanswered = new Array(CIDS).fill(0);
  #unansweredSinceMs = new Array(CIDS).fill(0);

  /** @param hasSessions whether even an IR needs a receiver that knows the sender */
  constructor(hasSessions) {
    this.hasSessions = hasSessions;
  }

  receiverRestarted() {
    this.#knownFrom.fill(Infinity);
    this.#unanswered.fill(0);
  }

  /** The receiver has answered for these CIDs, one bit each, whether or not that will arrive. */
  answered(cids) {
    for (; cids !== 0; cids &= cids - 1) this.#unanswered[31 - Math.clz32(cids & -cids)] = 0;
  }

  informed(cids, nextNumber) {
    for (; cids !== 0; cids &= cids - 1) {
      const cid = 31 - Math.clz32(cids & -cids);
      this.#knownFrom[cid] = Math.min(this.#knownFrom[cid], nextNumber);
    }
  }

  covers({ number, cid, baseCid, isIr }, nowMs) {
    if (number >= this.#knownFrom[cid] && number >= this.#knownFrom[baseCid]) return false;
    if (isIr && !this.hasSessions) return false;
    if (this.#unanswered[cid]++ === 0) this.#unansweredSinceMs[cid] = nowMs;
    return (
      this.#unanswered[cid] <= UNANSWERED_PACKETS ||
      nowMs - this.#unansweredSinceMs[cid] <= UNANSWERED_MS
    );
  }
}

/**
 * Without feedback: a packet of a context that has lost more than `toleratedLoss` in a row, or
 * whose receiver has restarted, until its next IR arrives.
 */
export class OneWayExcuses {
  #outOfStep = new Array(CIDS).fill(false);

  constructor(toleratedLoss) {
    this.toleratedLoss = toleratedLoss;
  }

  receiverRestarted() {
    this.#outOfStep.fill(true);
  }

  answered() {}

  informed() {}

  covers({ cid, isIr, lostBefore }) {
    if (isIr) this.#outOfStep[cid] = false;
    else if (lostBefore > this.toleratedLoss) this.#outOfStep[cid] = true;
    return this.#outOfStep[cid];
  }
}
