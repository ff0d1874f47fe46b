// These octets are the format. If one of them has to change, that is a new version.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LEARNED } from '../../../src/codec/payload/learned/model.ts';
import { Random } from '../../../src/lab/random.ts';
import { projectRoot } from '../../support/needs.ts';
import { hex, ipv4, toHex, u16, udp } from '../../support/packets.ts';
import { createEnd, decode, Pair, reading, takeFeedback } from './ends.ts';
import { plainDecoder } from './plain-decoder.ts';

/** A reading behind a header of four octets, of which the last two are the UDP checksum. */
function datagram(i) {
  const packet = ipv4({}, udp({}, [...reading(i)]));
  return { packet, message: Uint8Array.from([i, 0, ...packet.subarray(26)]) };
}

/** For each datagram: its unit, and the feedback that then goes back, or that it is lost. */
const EXCHANGES = {
  learned: [
    [
      'e2000a11e3d9d48277fc7334cb766a57f825b6425e5bd558364e5f5c5db870645778a49705546c94427c',
      'ec0a21e3',
    ],
    ['e6a215ff1e1817d17ba9', ''],
    ['e6a224d11f259c765a7d2b', ''],
    ['e6a232f81fb6ac9405dbaf', 'lost'],
    ['e6a24cfb201fba9ca24e9f', 'ec0ab13f02'],
    ['e6aa1ef6a4754b', ''],
    ['e6aa2caaaf5e63', ''],
    ['e6aa3623cda2b0', ''],
    ['e6aa4c5dcf26ef', ''],
    ['e6aa5930d928104c', ''],
  ],
  deflate: [
    [
      '0000bc497b22756e6974223a2270756d70222c226e223a313030302c226c6576656c223a302c226f6b223a747275657d',
      '',
    ],
    [
      'e2000a106a6364d8e259ad549a9759a264a554509a5ba0a4a394a76465686060a8a394935a969aa36465aea3949fad645552549a5a0b',
      'ec0a206a',
    ],
    ['e6a214986362d88643bd115cbd09927a', 'ec0a4498'],
    ['e6a41c636366d88143bd315cbd21927a', 'lost'],
    ['e6a428a86361d88043bd095cbd05927a', ''],
    ['e6a43aa06365d88443bd295cbd29927a', 'ec0ab0be04'],
    ['e6aa197f63c3e97e33b87a2324f5', ''],
    ['e6aa299f6367588343bd395cbd25927a', ''],
    ['e6aa3988e360588743bd055cbd19927a', 'ec0b02a7'],
    ['e6b012e2e3c4e95f4bb87a6324f5', ''],
  ],
};

test.each(Object.keys(EXCHANGES))('%s decodes its vectors, and answers them', (coder) => {
  const receiver = createEnd(coder);
  for (const [i, [unit, feedback]] of EXCHANGES[coder].entries()) {
    if (feedback === 'lost') continue;
    expect(decode(receiver, hex(unit), 0)).toEqual(datagram(i).message);
    expect(toHex(takeFeedback(receiver))).toBe(feedback);
  }
});

// Another zlib may deflate to other octets, so only the learned encoder is pinned.
test('learned encodes its vectors', () => {
  const pair = new Pair('learned', { seed: 5 });
  for (const [i, [unit, feedback]] of EXCHANGES.learned.entries()) {
    const { message, packet } = datagram(i);
    expect(toHex(pair.encode(message, packet, 4))).toBe(unit);
    if (feedback !== 'lost') pair.sender.receiveFeedback(hex(feedback), pair.nowMs);
  }
});

test('a missing history draws a DROP, and a DROP of one generation a CLOSED', () => {
  const end = createEnd('learned');
  decode(end, hex('e5 c8 021000'), 0);
  end.receiveFeedback(hex('e3 07 21'), 0);
  expect(toHex(takeFeedback(end))).toBe('e3c8ff' + 'e40721');
});

/** Enough of several kinds to fill every table, with holes, and ACKs that lag. */
function* longHistory() {
  const random = new Random(1);
  const page = Array.from({ length: 3000 }, () => random.between(97, 104));
  for (let i = 1; i <= 130; i++) {
    const kinds = [
      reading(i),
      [...u16(250 * i), 0, 0, random.int32(), 7],
      [],
      page.slice(i, 400 + i),
    ];
    const payload = i % 12 === 0 ? page : kinds[random.between(0, 3)];
    const header = [
      i,
      ...u16(i === 7 ? 0xffff : random.int32()),
      ...Array(random.between(0, 1) * 9).fill(3),
    ];
    const bytes = Uint8Array.from([...header, ...payload]);
    const message = { bytes, headerLength: header.length, checksumAt: i % 3 ? 1 : -1, number: i };
    yield { message, isLost: random.chance(0.1), isAnswered: random.chance(0.4) };
  }
}

test("a decoder that follows the format's page restores a long history, whose bodies are pinned", () => {
  const page = readFileSync(join(projectRoot, 'docs', 'payload-format.md'), 'utf8');
  const rows = page.matchAll(/^\| \d +\| (\d+(?:, \d+){3}) +\| (\d+(?:, \d+){3}) +\|$/gm);
  const plain = plainDecoder(
    [...rows].map((row) => row.slice(1).map((set) => set.split(',').map(Number))),
  );
  const model = LEARNED.createModel();
  const bodies = createHash('sha256');
  let [state, arrived] = [0, []];
  for (const { message, isLost, isAnswered } of longHistory()) {
    message.distance = message.number - state;
    const body = model.encode(message).slice();
    bodies.update(Uint8Array.from([...u16(body.length), ...body]));
    if (isLost) continue;
    const { bytes, learn } = plain.decode(body, message.number, message.distance);
    expect(toHex(bytes)).toBe(toHex(message.bytes));
    arrived.push(learn, () => model.learn(message));
    if (!isAnswered) continue;
    for (const step of arrived) step();
    [state, arrived] = [message.number, []];
  }
  expect(model.state.octets).toBeGreaterThan(32768);
  expect(bodies.digest('hex').slice(0, 32)).toBe('79e365da64bc788c3e09669c63ba2c53');
});
