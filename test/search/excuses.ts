// The only packets that may arrive and not be delivered. Nothing excuses a wrong one.
import { CIDS } from './wire.ts';

/** A restarted receiver must have answered once packets have come in so many different seconds. */
const UNANSWERED_SECONDS = 4;

export const ALL_CIDS = 2 ** CIDS - 1;

/**
 * With feedback: a packet that was compressed before the sender could know of the receiver's
 * restart. It can know of a context once feedback for that CID has come from the new receiver.
 */
export class TwoWayExcuses {
  /** For each CID, the number of the first packet that was sent in that knowledge. */
  #knownFrom = new Array(CIDS).fill(0);
  #unanswered = new Array(CIDS).fill(0);
  #countedMs = new Array(CIDS).fill(-Infinity);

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
    if (nowMs - this.#countedMs[cid] >= 1000) {
      this.#countedMs[cid] = nowMs;
      this.#unanswered[cid]++;
    }
    return this.#unanswered[cid] <= UNANSWERED_SECONDS;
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
