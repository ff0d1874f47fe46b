// The examples of RFC 3545 §2.3.1: a packet every 10 ms, and 2 s of silence after the hundredth.
import { expect, test } from 'vitest';
import { call, crtpPair, FULL, RTP } from './support.ts';

const IDS = {
  irregular: (number) => ({ id: number * (number + 1) }),
  regular: (number) => ({ id: 3 * number }),
  absent: () => ({ version: 6 }),
};

/** In the RFC's notation, read without the code under test. */
function notationOf({ protocol, bytes }) {
  if (protocol === FULL) return 'FH';
  const isRtp = protocol === RTP;
  const has = (octet, bit) => (bytes[octet] & bit) !== 0;
  let at = isRtp ? 4 : 5;
  const delta = () => (bytes[at] < 0x80 ? bytes[at++] : bytes.readUint16BE((at += 2) - 2) & 0x3fff);
  const dI = has(1, 0x10) && delta();
  const dT = has(1, 0x20) && delta();
  const I = !isRtp && has(1, 0x40) && (at += 2);
  const T = !isRtp && has(2, 0x20) && bytes.readUint32BE((at += 4) - 4);
  // No other field is there, and in COMPRESSED_UDP the flag F is set.
  expect([bytes.length - at, isRtp || has(1, 0x80)]).toEqual([10, true]);
  const parts = [isRtp ? 'CR' : 'CU', I && 'I', dI && 'dI', T && `T=${T}`, dT && `dT=${dT}`];
  return parts.filter(Boolean).join(' ');
}

const first = (fields) => [40, 50, 60].map((time) => `CU ${fields}T=${time} dT=10`);
const second = (fields) => [3010, 3020, 3030].map((time) => `CU ${fields}T=${time}`);
const FULL_HEADERS = ['FH', 'FH', 'FH'];

// The first packets and then the usual one, for each talkspurt.
test.each([
  ['crtp', 'irregular', ['FH', 'CR dI dT=10'], ['CR dI dT=2010', 'CR dI dT=10'], 'CR dI'],
  ['ecrtp', 'irregular', [...FULL_HEADERS, ...first('I ')], second('I '), 'CU I'],
  ['crtp', 'regular', ['FH', 'CR dI dT=10'], ['CR dT=2010', 'CR dT=10'], 'CR'],
  ['ecrtp', 'regular', [...FULL_HEADERS, ...first('I dI ')], second(''), 'CR'],
  ['crtp', 'absent', ['FH', 'CR dT=10'], ['CR dT=2010', 'CR dT=10'], 'CR'],
  ['ecrtp', 'absent', [...FULL_HEADERS, ...first('')], second(''), 'CR'],
])('%s with an IP-ID that is %s sends what the RFC lists', (variant, ids, start, resume, usual) => {
  const packetAt = (number) =>
    call(number, { ...IDS[ids](number), ts: 10 * number + (number > 100 ? 2000 : 0) });
  const sent = crtpPair({ variant }).sendRange(packetAt, 1, 111).map(notationOf);
  const filled = (list, length) => Array.from({ length }, (_, i) => list[i] ?? usual);
  expect(sent).toEqual([...filled(start, 100), ...filled(resume, 10)]);
});
