// Tests a header's fields at both ends of their intervals, [ref − p, ref − p + 2^k − 1]. A wrong p
// moves one end by 2^k. Headers are drawn as in ../v1/rfc-notation.ts, with two more kinds of field:
//
//   seq(14,8191)   lsb(14, 8191), as the RFC has it
//   sn(6)          6 bits, whose p the flow gives. A field in several pieces has the high bits first
//
// A flow is described by:
//
//   options           of the channel
//   at(deltas)        the packet whose fields lie so far from the reference's, and their values
//   ir, opening       the headers of its first packets, of which the last is the reference
//   tail              what follows every compressed header
//   offsets           for each field, p as a function of k
//   generatesSn       whether the compressor counts `sn` itself
//   afterMs           the time from the reference to the packet under test
//   historyLength     the packets that a compressor needs to learn it
//   nack              a STATIC-NACK, to have one packet acknowledged for certain
//   packetsAfterNack  which packet that is
//   isReadOnly        whether another flow tests the same choices of the compressor
//   keepsMargin       whether our compressor stops short of the ends
import { expect, test } from 'vitest';
import { slowCrc } from '../../../support/crc.ts';
import { toHex } from '../../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import { DATA, rohc } from '../v1/rfc-notation.ts';

/** Long enough for the fast paths. */
export const PAYLOAD = [...DATA, 1, 2, 3, 4, 5, 6, 7, 8];

const FIELD = /(\w+)\((\d+)(?:,(-?\w+))?\)/g;
const binary = (value, k) => BigInt.asUintN(k, BigInt(value)).toString(2).padStart(k, '0');

/** Each field of a drawing, with its k and, if it has an interval, the ends of that. */
function fieldsOf(drawing, offsets = {}) {
  const fields = new Map();
  for (const [, name, bits, given] of drawing.matchAll(FIELD)) {
    const k = Number(bits) + (fields.get(name)?.k ?? 0);
    const p = Number(given ?? offsets[name]?.(k));
    fields.set(name, { name, k, low: 0 - p, high: 2 ** k - 1 - p });
  }
  return [...fields.values()];
}

/** @param headers what the CRCs cover, if that is not ROHCv1's order of octets */
function spell(drawing, { packet, values, payload = PAYLOAD, headers }) {
  const left = {};
  for (const { name, k } of fieldsOf(drawing)) left[name] = [...binary(values[name], k)];
  const text = drawing
    .replace(FIELD, (_, name, bits) => left[name].splice(0, Number(bits)).join(''))
    .replace(/crc([37])/, (crc, k) => (headers ? binary(slowCrc(+k, headers), +k) : crc));
  return rohc(text, packet, payload);
}

/** Turns the fast paths of one end on or off, and counts the packets that they serve. */
function fastPaths(end, method, isOn) {
  const counter = { served: 0 };
  for (const path of [end.steady, end.bulk]) {
    const original = path[method].bind(path);
    path[method] = (...args) => {
      const length = isOn ? original(...args) : 0;
      if (length > 0) counter.served++;
      return length;
    };
  }
  return counter;
}

/** Returns whether a fast path read it: one that fails a CRC hides that behind the slow path. */
function expectRead(flow, drawing, deltas, isFast) {
  const pair = new Pair(flow.options);
  const counter = fastPaths(pair.decompressor, 'decompress', isFast);
  const read = (header, step) => {
    counter.served = 0;
    const restored = pair.decompress(spell(header, step));
    expect(toHex(restored), `${header} at ${JSON.stringify(deltas)}`).toBe(toHex(step.packet));
  };
  const { ir, opening = [], tail = '' } = flow;
  read(ir, flow.at({ sn: 0 - opening.length }));
  opening.forEach((header, i) =>
    read(`${header} ${tail}`, flow.at({ sn: i + 1 - opening.length })),
  );
  pair.nowMs += flow.afterMs ?? pair.intervalMs;
  read(`${drawing} ${tail}`, flow.at(deltas));
  return counter.served === 1;
}

/** A pair that has learnt the flow from `history`, and whose one reference is the last of that. */
export function settledPair(flow, history) {
  const pair = new Pair(flow.options);
  const { packetsAfterNack = 1 } = flow;
  for (const packet of history.slice(0, -packetsAfterNack)) pair.send(packet);
  pair.compressor.receiveFeedback(flow.nack, pair.nowMs);
  for (const packet of history.slice(-packetsAfterNack)) pair.send(packet);
  return pair;
}

/** The packets up to the reference. Scaled numbers rise, so that their strides can be learnt. */
export function historyOf(flow, names = []) {
  const { historyLength: length = 20 } = flow;
  const scaled = names.filter((name) => name.endsWith('Scaled'));
  return Array.from({ length }, (_, i) => {
    const rising = ['sn', ...scaled].map((name) => [name, i + 1 - length]);
    return flow.at(Object.fromEntries(rising)).packet;
  });
}

/** Enough for a fast path to take the flow on again after a jump. */
const LOST_AFTER_JUMP = 4;
/** Past this, only the formats of a fast path are worth a run of losses. */
const LONG_RUN = 300;

/** The ways to take a field `distance` from the reference. Of each, only the last step arrives. */
function* routes(flow, name, distance, others, isFast) {
  const isReliable = flow.options.mode === 'r';
  const run = (length, stepAt) => Array.from({ length }, (_, i) => stepAt(i + 1));
  const jump = { ...others, [name]: distance };
  if (name !== 'sn' || !flow.generatesSn) yield [jump];
  if (!isReliable) return;
  if (name !== 'sn') yield run(LOST_AFTER_JUMP + 1, (sn) => ({ ...jump, sn }));
  const counts = name === 'sn' || name === 'counter';
  if (counts && distance > 0 && (distance < LONG_RUN || isFast)) {
    yield run(distance, (sn) => (isFast ? { sn } : { ...others, sn, [name]: sn }));
  }
}

/** Returns the size of the ROHC packet that arrived. */
function expectRoundTrip(flow, history, route, isFast) {
  const pair = settledPair(flow, history);
  fastPaths(pair.compressor, 'compress', isFast);
  for (const deltas of route.slice(0, -1)) pair.compress(flow.at(deltas).packet);
  pair.intervalMs = flow.afterMs ?? pair.intervalMs;
  const sent = pair.send(flow.at(route.at(-1)).packet);
  expect(pair.faults, `${JSON.stringify(route.at(-1))} in ${route.length}`).toEqual(NO_FAULTS);
  return sent.rohc.length;
}

/**
 * A row is a format's name, its drawing, and maybe `{ fast, set }`: the fields that a fast path
 * must read at both ends, and what the packet needs for a compressor to choose the format.
 * @param only the one field to test
 */
export function testEnds(flow, rows, only) {
  for (const [format, drawing, { fast = [], set } = {}] of rows) {
    const fields = fieldsOf(drawing, flow.offsets).filter(({ low }) => !Number.isNaN(low));
    const each = (delta) => ({
      ...Object.fromEntries(fields.map((field) => [field.name, delta(field)])),
      ...set,
      sn: 1,
    });
    const near = each(({ low }) => Math.max(low, 0));
    // With the others at their ends, no smaller format will do.
    const far = each(({ name, high }) => (name === 'ttl' ? 0 : high));

    for (const { name, k, low, high } of fields.filter(({ name }) => (only ?? name) === name)) {
      const isFast = fast.includes(name);
      test(`${format} reads ${k} bits of ${name} as ${low} to ${high}`, () => {
        for (const deltas of [low, high].map((end) => ({ ...near, [name]: end }))) {
          expectRead(flow, drawing, deltas, false);
          const wasFast = expectRead(flow, drawing, deltas, true);
          if (isFast) expect(wasFast, 'on a fast path').toBe(true);
        }
      });

      const isChosen = name !== 'sn' || !flow.generatesSn || flow.options.mode === 'r';
      if (!isChosen || flow.isReadOnly) continue;
      test(`${name} survives at the ends of ${format}, and just outside`, () => {
        const history = historyOf(flow, Object.keys(near));
        for (const distance of [low - 1, low, high, high + 1]) {
          const sizes = (name === 'sn' ? [near] : [near, far])
            .flatMap((others) => [...routes(flow, name, distance, others, isFast)])
            .flatMap((route) => {
              const paths = isFast && route.length < LONG_RUN ? [true, false] : [true];
              return paths.map((isOn) => expectRoundTrip(flow, history, route, isOn));
            });
          // The format for a gap in `sn` depends on more than its interval.
          if (distance < low || distance > high || name === 'sn' || flow.keepsMargin) continue;
          const drawn = spell(`${drawing} ${flow.tail ?? ''}`, flow.at(near));
          expect(Math.min(...sizes), `the size at ${distance}`).toBeLessThanOrEqual(drawn.length);
        }
      });
    }
  }
}
