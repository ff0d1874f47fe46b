// The learned decoder as docs/payload-format.md gives it: slow, and sharing no code with ours.
const { floor, min, max, imul } = Math;
const within = (value, low, high) => max(low, min(high, value));

function hash(a, b) {
  const s = (imul(a ^ (a >>> 15), 0x2c1b3c6d) + b) | 0;
  return imul(s ^ (s >>> 13), 0x297a2d39);
}

const odds = [2 ** 30];
while (odds.length <= 2815) odds.push(odds.at(-1) - (odds.at(-1) >> 8));
const below = (x) => max(1, floor((65536 * odds[min(x, 2815)]) / (2 ** 30 + odds[min(x, 2815)])));
const squash = (x) => (x < 0 ? below(-x) : 65536 - below(x));
const stretches = [];
function stretch(p) {
  for (let x = -2815; stretches[p >> 4] === undefined; x++) {
    if (squash(x) >= 16 * (p >> 4) + 8) stretches[p >> 4] = x;
  }
  return stretches[p >> 4];
}

function update(counter, bit) {
  const rate = counter.n < 15 ? floor(8192 / (2 * counter.n + 3)) : 170;
  counter.p += (((bit ? 65535 : 0) - counter.p) * rate) >> 12;
  counter.n = min(counter.n + 1, 15);
}

function arithmeticDecoder(body) {
  let [value, range, at] = [0, 2 ** 30, 0];
  const take = (bits) => {
    for (; bits > 0; bits--, at++)
      value = 2 * value + (((body[at >> 3] ?? 0) >> (7 - (at & 7))) & 1);
  };
  take(30);
  return (p) => {
    const likelier = +(p >= 32768);
    const split = range - (range >> 16) * (likelier ? 65536 - p : p);
    const bit = value < split ? likelier : 1 - likelier;
    [range, value] = value < split ? [split, value] : [range - split, value - split];
    for (; range < 2 ** 22; range *= 256) take(8);
    return bit;
  };
}

function frequency(c, section) {
  if (c < 16) return c === 0 ? 202 : 2 + floor(48 / c);
  if (section === 0 || c < 0x20 || c > 0x7e) return c === 0xff ? 12 : 2;
  return ' .0123456789abcdefghijklmnopqrstuvwxyz'.includes(String.fromCharCode(c)) ? 10 : 4;
}
const mass = (node, section) =>
  node > 255
    ? frequency(node - 256, section)
    : mass(2 * node, section) + mass(2 * node + 1, section);

function best(references, [header, payload]) {
  const equal = (a, b) => a.slice(0, 128).filter((octet, i) => octet === b[i]).length;
  const scores = references.slice(0, 16).map(({ sections }, rank) => {
    const ofHeader = sections[0].length === header.length ? 1 + equal(header, sections[0]) : 0;
    const ofLength = sections[1].length === payload.length ? 5 : 0;
    return equal(payload, sections[1]) + ofLength + ofHeader - 3 * floor(Math.log2(rank + 1));
  });
  return scores.indexOf(max(...scores));
}

function steppedOf(reference, section, length, number) {
  if (!reference?.parent) return [];
  const parts = [reference, reference.parent].map(({ sections }) => sections[section]);
  const size = min(length, parts[0].length, parts[1].length);
  const [R, P] = parts.map((part) =>
    BigInt(`0x0${Buffer.from(part.slice(0, size)).toString('hex')}`),
  );
  const period = reference.number - reference.parent.number;
  const steps = within(floor((2 * (number - reference.number) + period) / (2 * period)), 1, 64);
  const result = BigInt.asUintN(8 * size, R + BigInt(steps) * (R - P));
  return size === 0 ? [] : [...Buffer.from(result.toString(16).padStart(2 * size, '0'), 'hex')];
}

function grown(table, above, least, most) {
  let size = least;
  while (size <= above && size < most) size *= 2;
  return size === table.length
    ? table
    : Array.from({ length: size }, (_, i) => table[i % table.length]);
}

/** Codes one message. `given` is what is being learned; without it, `next` decodes. */
function run(model, references, number, given, next = (_, bit) => bit) {
  const counter = (key, p, n) =>
    (model.counters[key] ??= { p: typeof p === 'function' ? p() : p, n });
  function flag(key, bit) {
    const own = counter(key, 32768, 0);
    bit = next(within(own.p, 64, 65472), +bit);
    update(own, bit);
    return bit;
  }
  function field(name, value = 0) {
    const actual = floor(Math.log2(value + 1));
    let k = 0;
    if (!name.endsWith('length')) while (k < 15 && flag([name, k], k < actual)) k++;
    else for (let i = 3; i >= 0; i--) k = 2 * k + flag([name, 'k', i, k], (actual >> i) & 1);
    let prefix = 1;
    for (let i = k - 1; i >= 0; i--) {
      const bit = ((value + 1) >> i) & 1;
      prefix =
        2 * prefix + (k > 4 && prefix >= 4 ? next(32768, bit) : flag([name, k, prefix], bit));
    }
    return prefix - 1;
  }

  const reference =
    references[
      references.length > 1 ? field('rank', given && best(references, given.sections)) : 0
    ];
  const known = reference?.sections.map(({ length }) => length);
  const lengths = given?.sections.map(({ length }) => length) ?? [];
  let [checksum, ofHeader] = [given?.checksum, reference];
  if (
    reference &&
    flag('same header', lengths[0] === known[0] && checksum === reference.checksum)
  ) {
    [lengths[0], checksum] = [known[0], reference.checksum];
  } else {
    [lengths[0], checksum] = [field('header length', lengths[0]), field('checksum', checksum)];
    ofHeader = references.find(({ sections }) => sections[0].length === lengths[0]) ?? reference;
  }
  const isSameLength = reference && flag('same length', lengths[1] === known[1]);
  lengths[1] = isSameLength ? known[1] : field('payload length', lengths[1]);

  const total = model.seen + lengths[0] + lengths[1];
  const hashed = (model.hashed = grown(model.hashed, 16 * total, 4096, 32768));
  const text = (model.text = grown(model.text, total, 2048, 32768));
  const index = (model.index = grown(model.index, 0, text.length / 4, 0));
  const textAt = (place) => text[place & (text.length - 1)];
  const rate = 16 + floor(9600 / (300 + model.seen));

  function decide(contexts, inverted, isHit, bit) {
    const places = [];
    const terms = contexts.flatMap((context, input) => {
      let own = context;
      if (input < 4) {
        const h = imul(context, 0x2c1b3c6d);
        const key = h ^ (h >>> 15);
        own = hashed[(places[input] = key & (hashed.length - 1))];
        if (own.n === 0 || own.check !== key >>> 20) {
          own = hashed[places[input]] = { check: key >>> 20, p: 32768, n: 0 };
        }
      }
      if (!own || own.n === 0) return [];
      const x = inverted[input] ? -stretch(own.p) : stretch(own.p);
      return [{ x, weights: model.weights[input][isHit], at: floor(Math.log2(min(own.n, 8))) }];
    });
    const p = squash(
      terms.reduce((sum, { x, weights, at }) => sum + x * (weights[at] >> 4), 0) >> 12,
    );
    bit = next(p, bit);
    const error = (((65536 * bit - p) >> 4) * rate) >> 4;
    for (const { x, weights, at } of Math.abs(error) >= 16 ? terms : []) {
      const weight = weights[at] + ((x * error + 2048) >> 12);
      if (Math.abs(weight) <= 2 ** 19) weights[at] = weight;
    }
    contexts.forEach((context, input) => {
      // Entries are shared between the repeats of a table that has grown.
      const own = input < 4 ? (hashed[places[input]] = { ...hashed[places[input]] }) : context;
      if (own) update(own, inverted[input] ? 1 - bit : bit);
    });
    return bit;
  }

  const message = { number, checksum, sections: [[], []], outcomes: [[], []] };
  for (const [section, earlier] of [ofHeader, reference].entries()) {
    const steppeds = steppedOf(earlier, section, lengths[section], number);
    let [sameHits, steppedHit, recent, length, misses, at] = [1, 0, 0, 0, 0, undefined];
    if (section === 1 && earlier && model.seen - earlier.payloadAt < text.length)
      at = earlier.payloadAt;
    message.payloadAt = model.seen;
    for (let i = 0; i < lengths[section]; i++) {
      const [same, stepped] = [earlier?.sections[section][i], steppeds[i]];
      const matched = at === undefined ? at : textAt(at);
      const before = earlier?.outcomes[section][i] ?? 0;
      const isMatched = length >= 4 && (matched === same ? (before & 3) <= 1 : sameHits !== 7);
      const favourite = isMatched ? matched : { 5: same, 10: stepped }[before & 15];
      const actual = given?.sections[section][i];

      const decision = (position, node, bit) => {
        const isHit = +(position === 8);
        const [s, t, m] = [same, stepped, matched].map((guess) => {
          if (guess === undefined || isHit)
            return guess === undefined ? guess : +(guess === favourite);
          const agrees = guess !== favourite && (256 + guess) >> (position + 1) === node;
          return agrees ? (guess >> position) & 1 : undefined;
        });
        const agree = (a, b) => (b === undefined ? 0 : a === b ? 1 : 2);
        const kind = isHit ? `hit ${section}` : position === 7;
        const grade = length < 4 ? length : min(7, 2 + floor(Math.log2(length)));
        const ofGuess = (vote, ...key) =>
          vote !== undefined && counter(key, isHit ? 56000 : 50000, 1);
        const votes = s !== undefined ? 1 + agree(s, t) : t !== undefined ? 4 : 0;
        const first = () => floor((65536 * mass(2 * node + 1, section)) / mass(node, section));
        const contexts = [
          hash(6 + 2 * lengths[section] + section, i) + 8 * position + votes,
          hash(1 + section, recent & 0xff) + node,
          hash(3, recent & 0xffff) + node,
          hash(4 + section, 2 * (same === undefined ? 0 : 256 + same) + (sameHits & 1)) + node,
          ofGuess(s, 4, sameHits & 1, before & 15, agree(s, t), agree(s, m), kind),
          stepped !== same && ofGuess(t, 5, steppedHit, before & 15, agree(t, s), position >> 2),
          ofGuess(m, 6, grade, min(misses, 3), agree(m, s), kind),
          isHit ? counter([7, before], 50000, 1) : counter([7, section, node], first, 4),
        ];
        return decide(contexts, [(s ?? t) === 0, 0, 0, 0, s === 0, t === 0, m === 0], isHit, bit);
      };
      let node =
        favourite !== undefined && decision(8, 256 + favourite, +(actual === favourite))
          ? 256 + favourite
          : 1;
      for (let position = 7; node < 256; position--)
        node = 2 * node + decision(position, node, (actual >> position) & 1);
      const c = node - 256;

      const isStepped = c === stepped && (c !== same || (before & 3) === 2);
      const outcome = same === undefined ? 0 : isStepped ? 2 : c === same ? 1 : 3;
      message.sections[section].push(c);
      message.outcomes[section].push((4 * before + outcome) % 256);
      sameHits = (2 * sameHits + (c === same)) & 7;
      if (stepped !== same) steppedHit = +(c === stepped);
      if (at !== undefined) {
        length = c === matched ? length + 1 : 0;
        misses = length >= 16 ? 0 : misses + (c !== matched);
        at = misses > 8 ? undefined : at + 1;
      }
      text[model.seen++ % text.length] = c;
      recent = (256 * recent + c) % 2 ** 24;
      if (i < 2) continue;
      const [end, k] = [model.seen % text.length, (hash(0, recent) >>> 12) % index.length];
      const old = index[k];
      index[k] = end;
      if (length >= 16 || old === 0 || old === end) continue;
      let n = 0;
      while (n < 32 && textAt(old - 1 - n) === textAt(end - 1 - n)) n++;
      if (n >= 3 && n > length) [at, length, misses] = [old, n, 0];
    }
  }
  return message;
}

/** @param weights by input, for a bit and for a hit, as the page's table has them */
export function plainDecoder(weights) {
  const scaled = weights.map((sets) => sets.map((set) => set.map((weight) => 1024 * weight)));
  const model = {
    weights: scaled,
    counters: {},
    hashed: [{ n: 0 }],
    text: [0],
    index: [0],
    seen: 0,
  };
  let references = [];
  return {
    /** Returns the message's bytes, and a function that learns it. */
    decode(body, number, distance) {
      const copy = {
        ...structuredClone({ weights: model.weights, counters: model.counters, seen: model.seen }),
        ...{ hashed: [...model.hashed], text: [...model.text], index: [...model.index] },
      };
      const decoded = run(copy, references, number, undefined, arithmeticDecoder(body));
      const [header, payload] = decoded.sections.map((section) => Buffer.from(section));
      const at = header.length - 1 - decoded.checksum;
      if (decoded.checksum > 0 && header.readUInt16BE(at) !== 0xffff) {
        const sum = payload.reduce((all, c, i) => all + (i & 1 ? c : 256 * c), 2 * payload.length);
        header.writeUInt16BE((header.readUInt16BE(at) + 65535 - (sum % 65535)) % 65535, at);
      }
      const learn = () => {
        const older = references.filter((reference) => reference.number <= number - distance);
        const learned = run(model, older.length > 0 ? older : references, number, decoded);
        learned.parent = references[best(references, learned.sections)];
        const size = (message) => message?.sections.flat().length ?? 0;
        let total = 0;
        references = [learned, ...references.slice(0, 47)].filter(
          (reference) => (total += 2 * size(reference) + size(reference.parent)) <= 32768,
        );
      };
      return { bytes: Uint8Array.from([...header, ...payload]), learn };
    },
  };
}
