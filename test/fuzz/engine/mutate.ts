// Mutations of an input. They never change a record in place, so inputs can share records.

const MAX_RECORDS = 400;
const MAX_RECORD_LENGTH = 4096;

/** Limits of fields, protocol numbers and ROHC type octets. */
const TELLING_OCTETS = [
  ...[0, 1, 2, 3, 7, 8, 15, 16, 0x3f, 0x40, 0x7f, 0x80, 0xc0, 0xff],
  ...[4, 6, 17, 41, 43, 44, 47, 50, 51, 55, 60, 136],
  ...[0xe0, 0xe1, 0xf0, 0xf1, 0xf8, 0xfa, 0xfb, 0xfc, 0xfd, 0xfe],
];

export const pick = (random, choices) => choices[random.between(0, choices.length - 1)];

/** From 0 to `max`, and small far more often than large. */
const skewed = (random, max) => random.between(0, random.between(0, max));

function spliced(bytes, at, removed, inserted = []) {
  const parts = [bytes.subarray(0, at), Uint8Array.from(inserted), bytes.subarray(at + removed)];
  return Uint8Array.from(Buffer.concat(parts).subarray(0, MAX_RECORD_LENGTH));
}

const changeOctet = (at, change) => (bytes) => bytes.map((x, i) => (i === at ? change(x) : x));
const flipBit = (at, bit) => changeOctet(at, (octet) => octet ^ (1 << bit));
const setOctet = (at, value) => changeOctet(at, () => value);

/** Adds to the big-endian number whose last octet is at `at`. */
function added(bytes, at, amount) {
  const sum = bytes.slice();
  for (let i = Math.min(at, sum.length - 1); i >= 0 && i > at - 4; i--) {
    amount += sum[i];
    sum[i] = amount;
    amount >>= 8;
  }
  return sum;
}

/** Each draws an edit at `at`, which can then be made to one record or, alike, to many. */
const EDITS = [
  (random, at) => flipBit(at, random.between(0, 7)),
  (random, at) => setOctet(at, random.between(0, 255)),
  (random, at) => setOctet(at, pick(random, TELLING_OCTETS)),
  (random, at) => changeOctet(at, () => random.between(0, 255)),
  (random, at) => {
    const amount = pick(random, [1, -1]) * (2 ** skewed(random, 16) + random.between(-1, 1));
    return (bytes) => added(bytes, at, amount);
  },
  (random, at) => {
    const step = pick(random, [1, -1, 2, 160, 256, random.between(-300, 300)]);
    return (bytes, nth) => added(bytes, at, step * (nth + 1));
  },
  (random, at) => {
    const filling = Array(pick(random, [2, 4])).fill(pick(random, [0, 0xff]));
    return (bytes) => spliced(bytes, at, filling.length, filling);
  },
  (random, at) => {
    const inserted = new Uint8Array(pick(random, [1, 1, 2, 4, 8, skewed(random, 300)]));
    if (random.chance(0.7)) random.fill(inserted);
    return (bytes) => spliced(bytes, at, 0, inserted);
  },
  (random, at) => {
    const length = pick(random, [1, 1, 2, 4, 8, MAX_RECORD_LENGTH]);
    return (bytes) => spliced(bytes, at, length);
  },
  (random, at, donor) => {
    const from = random.chance(0.5) ? at : skewed(random, donor.length);
    const piece = donor.subarray(from, from + pick(random, [2, 4, 8, 20, 40, donor.length]));
    const removed = pick(random, [0, piece.length]);
    return (bytes) => spliced(bytes, at, removed, piece);
  },
];

function editRun(random, events, start, length, donors) {
  const at = skewed(random, events[start].length);
  const edit = pick(random, EDITS)(random, at, pick(random, donors));
  const edited = events.slice(start, start + length).map(edit);
  return events.toSpliced(start, length, ...edited);
}

/** Each changes the `length` events from `start` on. */
const RUN_MUTATIONS = [
  ...Array(4).fill((random, events, start, _, donors) => editRun(random, events, start, 1, donors)),
  ...Array(3).fill(editRun),
  (_, events, start, length) => events.toSpliced(start, length),
  (random, events, start, length) =>
    events.toSpliced(random.between(0, events.length), 0, ...events.slice(start, start + length)),
  (_, events, start, length) => events.toSpliced(start, 0, ...Array(length).fill(events[start])),
  (random, events, start, length, donors) => {
    const from = pick(random, [0, random.between(0, donors.length)]);
    return events.toSpliced(start, 0, ...donors.slice(from, from + length));
  },
];

/** A few mutations of `input`, some with pieces of `donor`. */
export function mutate(random, [options, ...events], donor) {
  for (let left = 1 + skewed(random, 7); left > 0; left--) {
    if (events.length === 0 || random.chance(0.06)) {
      options = flipBit(random.between(0, options.length - 1), random.between(0, 7))(options);
    } else {
      const start = random.between(0, events.length - 1);
      const length = 1 + skewed(random, events.length);
      events = pick(random, RUN_MUTATIONS)(random, events, start, length, donor);
    }
  }
  return [options, ...events.slice(0, MAX_RECORDS)];
}
