// Lists and irregular items, spelt out from RFC 6846 §6.3 and §8.2.
import { describe, expect, test } from 'vitest';
import { hex, ipv4, nullEsp, payload, toHex, tunnelled } from '../../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import {
  ACK_NUMBER,
  bits,
  CHECKSUM,
  crcOf,
  FIRST_MSN,
  generic,
  headerOf,
  mss,
  NOP,
  sack,
  SACK_PERMITTED,
  segment,
  timestamps,
  windowScale,
} from './segments.ts';

/** In an IR for IPv4 with a zero IP-ID. */
const LIST_AT = 36;

function listInIr(options, dialect) {
  const pair = new Pair({ dialect });
  const header = headerOf(pair.send(segment({ options })));
  expect(pair.faults).toEqual(NO_FAULTS);
  return toHex(header.slice(LIST_AT));
}

/** What follows the base header, less the TCP checksum, when `after` replaces `before`. */
function changeOf(before, after) {
  const pair = new Pair();
  pair.sendRange(() => segment({ options: before }), 0, 8);
  const header = headerOf(pair.send(segment({ options: after })));
  expect(pair.faults).toEqual(NO_FAULTS);
  // co_common without optional fields, or rnd_3.
  const rest = toHex(header.slice(header[0] === 0xfa ? 5 : 3));
  return rest.replace(CHECKSUM.toString(16), '|');
}

const spaced = (text) => text.replaceAll(' ', '');
const edges = (...offsets) => offsets.map((offset) => ACK_NUMBER + offset);

describe('a list', () => {
  // prettier-ignore
  test.each([
    ["Linux's SYN", [mss(1460), SACK_PERMITTED, timestamps(1, 2), NOP, windowScale(7)], '05 ad c8 b0 05b4 00000001 00000002 07'],
    ['an EOL with its padding', [windowScale(2), [0], [0, 0, 0, 0]], '02 b9 02 20'],
    ['an unknown option', [generic(30, [0xaa, 0xbb])], '01 f0 1e04aabb'],
    ['two unknown options, with wide XIs', [generic(30, []), generic(31, [])], '12 87 88 1e82 1f82'],
    ['a second MSS', [mss(1), mss(2)], '02 af 0001 02040002'],
    ['timestamps of the wrong length', [generic(8, [1, 2])], '01 f0 08040102'],
    ['SACK offsets of every size', [NOP, NOP, sack(...edges(0x7fff, 0xffff, 0x40ffff, 0x40fffe))], '03 88 e0 02 7fff 808000 c0400000 ffffffffff'],
    ['a third SACK block, measured from the second', [NOP, NOP, sack(...edges(1, 3, 7, 15, 31, 63))], '03 88 e0 03 0001 0002 0004 0008 0010 0020'],
  ])('holds %s', (_, options, expected) => {
    expect(listInIr(options)).toBe(spaced(expected));
  });

  test('marks no option as static for rohc-lib', () => {
    expect(listInIr([generic(30, []), NOP, NOP], 'rohc-lib')).toBe(spaced('03 f8 80 1e02'));
  });
});

describe('after a change of options, a header', () => {
  const stamped = (value, echo, ...more) => [NOP, NOP, timestamps(value, echo), ...more];
  const sacked = (...offsets) => [NOP, NOP, sack(...edges(...offsets))];
  const base = 0x40000000;

  // prettier-ignore
  test.each([
    ['has 7 and 14 bits of timestamps', stamped(base, base), stamped(base + 128, base + 129), '| 00 8081'],
    ['has 21 bits of a repeated or earlier one', stamped(base, base), stamped(base, base - 0x40000), '| c00000 dc0000'],
    ['has 29 bits of far ones', stamped(base, base), stamped(base + 0x1c0000, base - 0x4000000), '| e01c0000 fc000000'],
    ['lists timestamps that no low bits reach', stamped(base, 0), stamped(base + 1, base), '03 88 c0 40000001 40000000 |'],
    ['lists a new SACK, and the timestamps by index', stamped(5, 5), stamped(6, 7, ...sacked(1, 2)), '06 88 48 8e 01 0001 0001 | 06 07'],
    ['says that SACK blocks are unchanged', sacked(1, 2), sacked(1, 2), '| 00'],
    ['needs no list for a further SACK block', sacked(1, 2), sacked(1, 2, 4, 8), '| 02 0001 0001 0002 0004'],
    ['says that an unknown option is stable', [generic(30, [1, 2])], [generic(30, [1, 2])], '| ff'],
    ['has the new contents of an unknown option', [generic(30, [1, 2])], [generic(30, [3, 4])], '| 00 0304'],
    ['has nothing for static options', [generic(30, []), mss(9)], [generic(30, []), mss(9)], '|'],
    ['lists a changed MSS', [mss(9)], [mss(10)], '01 a0 000a |'],
    ['has an empty list when the options go', stamped(5, 5), [], '00 |'],
  ])('%s', (_, before, after, expected) => {
    expect(changeOf(before, after)).toBe(spaced(expected));
  });
});

describe('a list from another compressor', () => {
  /** Each step is the options, the list in co_common, and any irregular items. */
  function receive(first, steps, dialect = 'rfc') {
    const pair = new Pair({ dialect });
    pair.send(segment({ options: first }));
    const results = steps.map(([options, list, irregular = ''], i) => {
      const packet = segment({ options });
      const msn = [FIRST_MSN + 1 + i, 4];
      const base = bits('11111010', '1000', msn, '00000000', '00001110', '1', crcOf(7, packet));
      const rohc = [...base, ...hex(list), ...bits([CHECKSUM, 16]), ...hex(irregular)];
      return { packet, restored: pair.decompress(Uint8Array.from(rohc)) };
    });
    return { ...results.at(-1), drops: pair.decompressor.stats.drops };
  }

  test('may name items that were in no recent header', () => {
    const options = [mss(1460), generic(30, [1, 2]), NOP, windowScale(7)];
    const { packet, restored } = receive(options, [
      [[], '00'],
      [options, '04 27 03', 'ff'],
    ]);
    expect(restored).toEqual(packet);
  });

  test('may name a SACK-permitted that was never sent, in dialect rohc-lib alone', () => {
    const steps = [[[NOP, NOP, SACK_PERMITTED], '03 88 50']];
    const { packet, restored } = receive([], steps, 'rohc-lib');
    expect(restored).toEqual(packet);
    expect(receive([], steps).drops.malformed).toBe(1);
  });

  test('may mark an option with contents as static', () => {
    const options = [generic(30, [1, 2])];
    const { packet, restored } = receive(
      [],
      [
        [options, '11 8f 1e840102'],
        [options, '11 0f'],
      ],
    );
    expect(restored).toEqual(packet);
  });

  test.each([
    ['names an item that was never sent', '01 20'],
    ['has reserved bits', '21 a0 0001'],
    ['has reserved bits in an XI', '11 92 0001'],
    ['has padding that is not zero', '01 a1 0001'],
    ['gives no whole words', '01 b0 07'],
    ['gives more than 40 octets', `01 f0 1e2c ${'00'.repeat(42)}`],
    ['has five SACK blocks', `03 88 e0 05 ${'0001'.repeat(10)}`],
  ])('is malformed if it %s', (_, list) => {
    const { restored, drops } = receive([], [[[mss(1)], list]]);
    expect(restored).toHaveLength(0);
    expect(drops.malformed).toBe(1);
  });
});

test.each([
  ['sixteen options', segment({ options: Array(16).fill(NOP) })],
  ['ten unknown options', segment({ options: Array(10).fill(generic(30, [])) })],
  ['bytes after an EOL', segment({ options: [[0, 0, 0, 1]] })],
  ['more padding than pad_len can say', segment({ options: [Array(36).fill(0)] })],
  ['an option of length 1', segment({ options: [[30, 1, 1, 1]] })],
  ['an option that overruns the header', segment({ options: [[30, 5, 1, 1]], size: 9 })],
  ['a kind without a length', segment({ options: [[1, 1, 1, 30]] })],
  ['a data offset below 5', segment({ dataOffset: 4 })],
  ['a data offset past the end', segment({ dataOffset: 15, size: 39 })],
  ['null ESP around it', ipv4({}, nullEsp({}, tunnelled(segment({ size: 8 }))))],
])('a packet with %s goes to a plainer profile', (_, packet) => {
  const pair = new Pair();
  expect(pair.send(packet).restored).toEqual(packet);
  expect(pair.compressor.flows().map(({ profile }) => profile)).not.toContain(6);
});

test('an unknown option that rohc-lib has no room for is declined in its dialect alone', () => {
  const profileIn = (dialect) => {
    const pair = new Pair({ dialect });
    pair.send(segment({ options: [generic(30, payload(38))] }));
    return pair.compressor.flows()[0].profile;
  };
  expect([profileIn('rfc'), profileIn('rohc-lib')]).toEqual([6, 4]);
});
