// Follows the packets of one direction, and judges what the receiver makes of those that arrive.
import { ALL_CIDS, OneWayExcuses, TwoWayExcuses } from './excuses.ts';
import { Queue } from './queue.ts';
import { CIDS, NO_CID } from './wire.ts';

export class Tally {
  sent = 0;
  arrived = 0;
  wrong = 0;
  undelivered = 0;
  /** Not delivered, with one of the excuses. */
  excused = 0;
  /** Of `wrong`, those that would have been excused as undelivered. */
  wrongForExcused = 0;

  get faults() {
    return this.wrong + this.undelivered;
  }

  add(other) {
    for (const name of Object.keys(this)) this[name] += other[name];
  }
}

const newRecord = () => ({
  packet: undefined,
  number: 0,
  cid: 0,
  baseCid: 0,
  isIr: false,
  lostBefore: 0,
  arrivedMs: 0,
  isExcused: false,
  isSettled: false,
});

export class Ledger {
  /** How often the receiver has restarted. */
  receiverRun = 0;
  nextNumber = 0;

  /** The packets that are under way, the first `#arrivals` of which have arrived. */
  #records = new Queue(newRecord);
  #arrivals = 0;
  #lostInARow = new Array(CIDS).fill(0);

  /** `setup` has the `rohc` options, and may have `link` settings and `mostLostInARow`. */
  constructor({ rohc, link, mostLostInARow = Infinity }, tally, trace) {
    this.tally = tally;
    this.trace = trace;
    this.mostLostInARow = mostLostInARow;
    this.excuses =
      rohc.mode === 'u'
        ? new OneWayExcuses(rohc.toleratedLoss)
        : new TwoWayExcuses(link?.negotiate === true);
  }

  /** Returns the number of a packet that the sender is about to be given. */
  number() {
    this.tally.sent++;
    return this.nextNumber++;
  }

  mayLose(cid, packets = 1) {
    return this.#lostInARow[cid] + packets <= this.mostLostInARow;
  }

  /** The packet has left in `header`, a RohcPacket, or else uncompressed. */
  left(packet, number, header, isLost) {
    const cid = header ? header.cid : NO_CID;
    if (isLost) {
      if (header) this.#lostInARow[cid]++;
      return;
    }
    const record = this.#records.push();
    record.packet = packet;
    record.number = number;
    record.cid = cid;
    if (!header) return;
    record.baseCid = header.baseCid;
    record.isIr = header.isIr;
    record.lostBefore = this.#lostInARow[cid];
    this.#lostInARow[cid] = 0;
  }

  /** The last `count` packets that left will arrive before the `passed` that left just earlier. */
  overtake(count, passed) {
    const records = this.#records;
    for (let from = records.length - count; from < records.length; from++) {
      for (let i = from; i > from - passed; i--) records.swap(i - 1, i);
    }
  }

  /**
   * The oldest packets under way reach the receiver. Under one header check of the guard, none can
   * be verified without the others, so they share an excuse.
   */
  arrived(nowMs, count = 1, shareCheck = false) {
    const first = this.#arrivals;
    let isAnyExcused = false;
    while (this.#arrivals < first + count) {
      const record = this.#records.at(this.#arrivals++);
      record.arrivedMs = nowMs;
      record.isSettled = false;
      record.isExcused = record.cid !== NO_CID && this.excuses.covers(record, nowMs);
      isAnyExcused ||= record.isExcused;
    }
    if (shareCheck && isAnyExcused) this.#excuseFrom(first);
    this.tally.arrived += count;
  }

  delivered(bytes, start, end, nowMs) {
    const record = this.#match(bytes, start, end);
    if (record) {
      record.isSettled = true;
      return this.trace?.delivered(nowMs, this, record);
    }
    const meant = this.#likeliest(bytes, end);
    if (meant) meant.isSettled = true;
    if (meant?.isExcused) this.tally.wrongForExcused++;
    this.tally.wrong++;
    this.trace?.wrong(nowMs, this, meant, bytes.subarray(start, end));
  }

  /** Gives up on the packets that had arrived by then. */
  close(byMs) {
    for (; this.#arrivals > 0; this.#arrivals--) {
      const record = this.#records.at(0);
      if (!record.isSettled) {
        if (record.arrivedMs > byMs) return;
        this.tally[record.isExcused ? 'excused' : 'undelivered']++;
        this.trace?.dropped(this, record);
      }
      this.#records.shift();
    }
  }

  /** Feedback for these CIDs, which the receiver wrote in its `run`, reaches the sender. */
  informed(cids, run) {
    if (run === this.receiverRun) this.excuses.informed(cids, this.nextNumber);
  }

  senderRestarted() {
    this.informed(ALL_CIDS, this.receiverRun);
  }

  /** @param holdMs how long the receiver may have been holding a packet that it now forgets */
  receiverRestarted(nowMs, holdMs) {
    this.close(nowMs - holdMs);
    this.#excuseFrom(0);
    this.close(nowMs);
    this.receiverRun++;
    this.excuses.receiverRestarted();
  }

  #excuseFrom(index) {
    for (; index < this.#arrivals; index++) this.#records.at(index).isExcused = true;
  }

  /** Of identical packets, one without an excuse gets the credit. */
  #match(bytes, start, end) {
    let excused;
    for (let i = 0; i < this.#arrivals; i++) {
      const record = this.#records.at(i);
      if (record.isSettled || record.packet.length !== end - start) continue;
      if (record.packet.compare(bytes, start, end) !== 0) continue;
      if (!record.isExcused) return record;
      excused ??= record;
    }
    return excused;
  }

  /** What a wrong packet stands for: the latest arrival that ends alike, or else the latest. */
  #likeliest(bytes, end) {
    let latest;
    for (let i = this.#arrivals - 1; i >= 0; i--) {
      const record = this.#records.at(i);
      if (record.isSettled) continue;
      if (record.packet.at(-1) === bytes[end - 1]) return record;
      latest ??= record;
    }
    return latest;
  }
}
