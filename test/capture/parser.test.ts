import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CaptureClock } from '../../src/capture/frame.ts';
import { CaptureParser } from '../../src/capture/parser.ts';
import { PcapWriter } from '../../src/capture/pcap.ts';
import { Failure } from '../../src/errors.ts';
import { hex, toHex } from '../support/packets.ts';
import { inOrder } from './build.ts';

function parse(...chunks) {
  const parser = new CaptureParser('in.pcap');
  const frames = chunks
    .flatMap((chunk) => parser.push(chunk))
    .map((frame) => ({ ...frame, bytes: toHex(frame.bytes) }));
  return { frames, whole: parser.finish() };
}

const framesOf = (...parts) => parse(Buffer.concat(parts)).frames;
const [little, big] = ['little', 'big'].map(inOrder);

describe.each(['little', 'big'])('in %s-endian order', (order) => {
  const { header, record, section, iface, option, enhanced, simple, obsolete, block, u32, u64 } =
    inOrder(order);

  test('modified pcap gives the frames after its longer record headers', () => {
    const longer = (seconds) => [
      record(seconds, 0, hex('0102')).subarray(0, 16),
      u64(7),
      hex('0102'),
    ];
    expect(framesOf(header({ magic: 0xa1b2cd34 }), ...longer(1), ...longer(2))).toMatchObject([
      { seconds: 1, bytes: '0102' },
      { seconds: 2, bytes: '0102' },
    ]);
  });

  test("pcapng gives a frame's interface and direction, and its FCS in bits or bytes", () => {
    const fcs = (length) => iface(1, 0, option(13, Uint8Array.of(length)));
    const flagged = block(6, u32(1), u64(0), u32(4), u32(4), u32(0), option(2, u32((2 << 5) | 2)));
    const frames = [enhanced(0, 0, hex('01')), enhanced(1, 0, hex('01')), flagged];
    expect(framesOf(section(), fcs(32), fcs(4), ...frames)).toMatchObject([
      { interfaceId: 0, heading: 0, fcsLength: 4 },
      { interfaceId: 1, heading: 0, fcsLength: 4 },
      { interfaceId: 1, heading: 1, fcsLength: 2 },
    ]);
  });

  test('pcap gives frames with their times and lengths', () => {
    expect(framesOf(header({ linkType: 1 }), record(0xf0000000, 999_999, hex('0102'), 9))).toEqual([
      {
        seconds: 0xf0000000,
        nanoseconds: 999_999_000,
        fine: false,
        linkType: 1,
        bytes: '0102',
        originalLength: 9,
      },
    ]);
  });

  test('pcap may count nanoseconds, and hold frames of no bytes', () => {
    expect(framesOf(header({ magic: 0xa1b23c4d }), record(1, 123, hex('')))).toMatchObject([
      { nanoseconds: 123, fine: true, bytes: '' },
    ]);
  });

  test('each pcapng interface has its own link type, resolution and offset', () => {
    const frames = framesOf(
      section(),
      iface(1),
      iface(101, 0, option(2, hex('65746830 31')), option(9, hex('09'))),
      iface(113, 0, option(9, hex('8a')), option(14, u64(-100)), option(0, hex(''))),
      enhanced(0, 1_700_000_000_000_001n, hex('aa')),
      enhanced(1, 1_700_000_000_123_456_789n, hex('bbbb'), 60),
      obsolete(2, 1024 * 500 + 256, hex('cccccc')),
    );
    expect(frames).toMatchObject([
      { linkType: 1, seconds: 1_700_000_000, nanoseconds: 1000, bytes: 'aa', fine: true },
      { linkType: 101, seconds: 1_700_000_000, nanoseconds: 123_456_789, originalLength: 60 },
      { linkType: 113, seconds: 400, nanoseconds: 250_000_000, bytes: 'cccccc' },
    ]);
  });

  test('a simple packet block loses its padding, and takes the time before it', () => {
    const start = [section(), iface(1, 5), enhanced(0, 7e6, hex('00'))];
    expect(framesOf(...start, simple(hex('010203')), simple(hex('0102030405'), 70))).toMatchObject([
      {},
      { bytes: '010203', originalLength: 3, seconds: 7 },
      { bytes: '0102030405', originalLength: 70 },
    ]);
  });

  test('blocks of other types are passed over', () => {
    const others = [block(5, u32(0), u64(0)), block(0xbad), block(4, u32(0))];
    expect(framesOf(section(), iface(1), ...others, enhanced(0, 0, hex('01')))).toHaveLength(1);
  });
});

const PCAP = [little.header(), little.record(1, 2, hex('aabbcc')), little.record(3, 4, hex('dd'))];
const PCAPNG = [
  little.section(),
  little.iface(1, 0, little.option(9, hex('09'))),
  little.enhanced(0, 1, hex('aabbcc')),
  big.section(),
  big.iface(101),
  big.simple(hex('dd')),
];

test('a new pcapng section has its own byte order and interfaces', () => {
  expect(framesOf(...PCAPNG).map(({ linkType }) => linkType)).toEqual([1, 101]);
});

describe.each([
  ['pcap', PCAP, [1, 2]],
  ['pcapng', PCAPNG, [2, 5]],
])('a %s file', (_, records, framesAt) => {
  const file = Buffer.concat(records);

  test('reads the same wherever the chunks part', () => {
    const expected = parse(file);
    expect(parse(...[...file].map((byte) => Uint8Array.of(byte)))).toEqual(expected);
    for (let at = 0; at <= file.length; at++) {
      expect(parse(file.subarray(0, at), file.subarray(at))).toEqual(expected);
    }
  });

  test('that is cut anywhere gives what was whole, and says if more was begun', () => {
    const ends = records.map((_, index) => Buffer.concat(records.slice(0, index + 1)).length);
    for (let length = ends[0]; length <= file.length; length++) {
      const { frames, whole } = parse(file.subarray(0, length));
      expect(frames).toHaveLength(framesAt.filter((index) => ends[index] <= length).length);
      expect(whole).toBe(ends.includes(length));
    }
  });

  test('with any bytes changed is read or refused, and nothing else', () => {
    const change = fc.tuple(fc.nat(file.length - 1), fc.nat(255));
    const survives = (changes) => {
      const damaged = Uint8Array.from(file);
      for (const [at, byte] of changes) damaged[at] = byte;
      try {
        const writer = new PcapWriter(1);
        for (const frame of new CaptureParser().push(damaged)) writer.add(frame, frame.bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
      }
    };
    fc.assert(fc.property(fc.array(change, { maxLength: 6 }), survives), {
      seed: 1,
      numRuns: 3000,
    });
  });
});

const { header, section, iface, enhanced, block, u32, u64 } = little;

test.each([
  [[], 'in.pcap is empty'],
  [[hex('fd377a585a00')], 'in.pcap is compressed by xz; pipe it in through "xz -dc"'],
  [[Buffer.from('snoop\0\0\0')], /is a snoop capture; convert it with "editcap/],
  [[hex('d4c3')], 'not a pcap or pcapng capture'],
  [[Buffer.from('<html>Not Found</html>')], 'not a pcap or pcapng capture'],
  [[header().subarray(0, 20)], 'ends within its file header'],
  [[...PCAP, u64(0), u32(-1), u32(-1)], /at byte 60: a frame claims 4294967295 bytes.* 1-2"/],
  [[header({ snap: -1 }), u64(0), u32(2 ** 24 + 1), u32(0)], 'limit 16777216'],
  [[section(2)], 'unknown version 2'],
  [[hex('0a0d0d0a 1c000000 01020304')], 'no byte-order mark'],
  [[section(), u32(6), u32(0)], 'at byte 28: a block claims 0 bytes'],
  [[section(), u32(6), u32(0x7ffffff0)], 'a block claims 2147483632 bytes'],
  [[section(), u32(9), u32(12), u32(16)], 'two lengths differ'],
  [[section(), enhanced(0, 0, hex('01'))], 'names interface 0'],
  [[section(), iface(1), block(6, u32(0), u64(0), u32(9), u32(9))], 'shorter than its contents'],
  [[section(), iface(1, 0, hex('0900 4000'))], 'shorter than its contents'],
  [[section(), Buffer.concat(Array(65_537).fill(iface(1)))], 'more than 65536 interfaces'],
])('bad file %# is refused with its reason', (parts, reason) => {
  expect(() => framesOf(...parts)).toThrow(reason);
});

describe('the pcap writer', () => {
  test.each([
    [false, 0xa1b2c3d4, 123_456],
    [true, 0xa1b23c4d, 123_456_789],
  ])('keeps the precision of its first frame (fine: %s)', (fine, magic, fraction) => {
    const writer = new PcapWriter(101);
    writer.add({ seconds: 5, nanoseconds: 123_456_789, fine }, hex('0102'));
    const first = writer.take();
    writer.add({ seconds: 6, nanoseconds: 0, fine: !fine }, hex('03'));
    expect(Buffer.concat([first, writer.finish()])).toEqual(
      Buffer.concat([
        header({ magic, snap: 262_144 }),
        little.record(5, fraction, hex('0102')),
        little.record(6, 0, hex('03')),
      ]),
    );
  });

  test('makes a whole file of no frames', () => {
    expect(parse(new PcapWriter(1).finish())).toEqual({ frames: [], whole: true });
  });
});

test("the engine's clock starts at the first frame and never runs backwards", () => {
  const clock = new CaptureClock();
  const times = [
    [100, 0],
    [100, 5e6],
    [40, 0],
    [41, 0],
  ];
  expect(times.map(([seconds, nanoseconds]) => clock.advanceTo({ seconds, nanoseconds }))).toEqual([
    0, 5, 5, 1005,
  ]);
});
