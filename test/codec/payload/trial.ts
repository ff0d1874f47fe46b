// One direction of a channel under random loss, outages, lateness, duplicates and restarts.
import { MemoryPool } from '../../../src/codec/payload/index.ts';
import { Random } from '../../../src/lab/random.ts';
import { createEnd, decode, encode, isSame, packetFrom, reading, takeFeedback } from './ends.ts';

const MAX_LATE_MS = 10_000;
/** The most units that the format lets overtake one. */
const MAX_OVERTAKING = 32;

/**
 * A receiver that restarts unannounced has lost its histories, as it has its header contexts. Units
 * that relied on one are `orphaned` until the sender hears of it; no other may go undelivered.
 */
export function runTrial(coder, seed, packets) {
  const random = new Random(seed);
  const oneOf = (...values) => values[random.between(0, values.length - 1)];
  const gapMs = oneOf(1, 5, 20, 300, 5000);
  const delayMs = oneOf(0, 2, 50, 300);
  const [loss, feedbackLoss] = [oneOf(0, 0.02, 0.3), oneOf(0, 0.1, 0.7)];
  const [lateness, feedbackLateness] = [oneOf(0, 0, 0.05), oneOf(0, 0.05, 0.5)];
  const [outages, restarts] = [oneOf(0, 0.005), oneOf(0, 0, 0.005)];
  const hosts = Array.from({ length: oneOf(1, 1, 3, 12) }, (_, host) => packetFrom(host));
  const poolBytes = coder === 'learned' ? 500_000 : 40_000;
  const pools = [0, 1].map(() => new MemoryPool(oneOf(1, 100, 100) * poolBytes));
  const narrow = random.chance(0.2);
  const start = (side) => createEnd(coder, { pool: pools[side], narrow, seed: random.int32() });
  const ends = [start(0), start(1)];

  const counts = { wrong: 0, undelivered: 0, orphaned: 0, withHistory: 0, late: 0, overPool: 0 };
  /** By time, and then in the order of sending. */
  const events = [];
  const schedule = (event) =>
    events.splice(events.findLastIndex(({ atMs }) => atMs <= event.atMs) + 1, 0, event);
  /** For each of the sender's histories, the receiver's run whose ACK opened it. */
  const ackedBy = new Map();
  let [nowMs, lostUntil, receiverRun, newest] = [0, 0, 0, 0];

  function answer(side, atMs) {
    const feedback = takeFeedback(ends[side]);
    if (feedback.length === 0 || random.chance(feedbackLoss)) return;
    const lateMs = random.chance(feedbackLateness) ? random.between(0, MAX_LATE_MS - delayMs) : 0;
    schedule({ atMs: atMs + delayMs + lateMs, feedback, to: 1 - side, run: receiverRun });
  }

  function arrive({ atMs, feedback, to, run, unit, message, index, reliesOn }) {
    if (feedback) {
      const opening = histories().filter((history) => history.isOpening);
      ends[to].receiveFeedback(feedback, atMs);
      for (const history of opening) if (!history.isOpening) ackedBy.set(history, run);
      return answer(to, atMs);
    }
    const restored = decode(ends[1], unit, atMs);
    if (restored.length > 0) counts.wrong += isSame(restored, message) ? 0 : 1;
    else if (reliesOn < receiverRun) counts.orphaned++;
    else counts.undelivered++;
    if (reliesOn !== undefined && index < newest) counts.late++;
    newest = Math.max(newest, index);
    answer(1, atMs);
  }

  const histories = () => [...ends[0].encoder.histories.byKey.values()];

  function advance(index) {
    while (events.length > 0 && events[0].atMs <= nowMs) arrive(events.shift());
    for (const event of events.filter((held) => held.unit && held.dueIndex <= index)) {
      events.splice(events.indexOf(event), 1);
      arrive({ ...event, atMs: nowMs });
    }
  }

  for (let index = 0; index < packets; index++) {
    nowMs += random.chance(0.004) ? oneOf(11_000, 40_000, 4_000_000) : random.between(0, 2 * gapMs);
    advance(index);
    if (random.chance(restarts)) {
      // Feedback of the old run may still come, but its units have all landed.
      nowMs = events.findLast(({ unit }) => unit)?.atMs ?? nowMs;
      advance(index);
      const side = oneOf(0, 1);
      ends[side].close();
      ends[side] = start(side);
      receiverRun += side;
    }
    if (random.chance(outages)) lostUntil = index + oneOf(5, 31, 32, 128, 140);

    const message = reading(index, oneOf('pump', 'fan', 'valve'));
    if (random.chance(0.1)) random.fill(message, 0, oneOf(1, 20, message.length));
    const { stats } = ends[0].encoder;
    const before = stats.withHistory;
    const unit = encode(ends[0], message, nowMs, oneOf(...hosts), random.between(0, 3));
    const used = stats.withHistory > before && historyOf(unit.subarray(narrow ? 1 : 0));
    counts.withHistory += used ? 1 : 0;
    counts.overPool += pools.filter((pool) => pool.usedBytes > pool.limitBytes).length;
    if (index < lostUntil || random.chance(loss)) continue;
    for (let copies = random.chance(lateness) ? 2 : 1; copies > 0; copies--) {
      const isLate = random.chance(lateness);
      const lateMs = isLate ? random.between(0, MAX_LATE_MS - delayMs) : 0;
      const dueIndex = isLate ? index + random.between(1, MAX_OVERTAKING) : Infinity;
      const reliesOn = used ? ackedBy.get(used) : undefined;
      schedule({ atMs: nowMs + delayMs + lateMs, unit, message, index, dueIndex, reliesOn });
    }
  }
  nowMs += MAX_LATE_MS;
  advance(packets);
  for (const end of ends) end.close();
  return { ...counts, leaked: pools[0].usedBytes + pools[1].usedBytes };

  function historyOf([first, second]) {
    const id = first === 0xe5 ? second : first - 0xe6;
    return histories().find(({ slot }) => slot.id === id);
  }
}
