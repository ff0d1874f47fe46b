import { describe, expect, test } from 'vitest';
import { ipPacketOf } from '../../src/capture/link-layer.ts';
import { Unwrapper } from '../../src/capture/unwrap.ts';
import { pcapOf, readFrames } from '../support/captures.ts';
import { hex, ipv4, ipv6, payload, raw, toHex, u16, udp } from '../support/packets.ts';

const MACS = '020000000002 020000000001';
const packet = ipv4({}, udp({}, payload(1472)));
const copy = [...hex(`${MACS} 0800`), ...packet];
const erspan = (header, contents = copy) => raw(47, [...hex(header), ...contents]);
const tzsp = (destinationPort = 37_008) =>
  udp({ destinationPort }, [...hex('0100 0001 00 0a01d0 01'), ...copy]);

function packetsIn(records, linkType) {
  const unwrapper = new Unwrapper();
  const frames = [
    ...unwrapper.unwrap(readFrames(pcapOf(records, linkType))),
    ...unwrapper.finish(),
  ];
  return frames.map(ipPacketOf).map((found) => (typeof found === 'string' ? found : toHex(found)));
}

describe("a mirror port's traffic", () => {
  test.each([
    ['ERSPAN I', ipv4({}, erspan('0000 88be'))],
    ['ERSPAN II', ipv4({}, erspan('1000 88be 00000001 1001 0001 00000000'))],
    [
      'ERSPAN III',
      ipv6({}, erspan(`1000 22eb 00000001 2001 0001 00000000 0000 0001 ${'00'.repeat(8)}`)),
    ],
    ['ERSPAN III of IP', ipv4({}, erspan('0000 22eb 2001 0001 00000000 0000 0800', packet))],
    ['TZSP', ipv4({}, tzsp())],
  ])('in %s gives the packets that were copied', (_, wrapped) => {
    expect(packetsIn([wrapped])).toEqual([toHex(packet)]);
  });

  const whole = ipv4({}, tzsp()).subarray(20);
  const [head, tail] = [whole.subarray(0, 1480), whole.subarray(1480)];
  const first = (id) => ipv4({ id, fragment: 0x2000 }, raw(17, head));
  const second = (id) => ipv4({ id, fragment: 1480 / 8 }, raw(17, tail));

  test('is put together from its fragments', () => {
    const v6 = (field, part) => ipv6({}, raw(44, [17, 0, ...u16(field), 0, 0, 0, 9, ...part]));
    const records = [first(1), v6(1, head), first(2), second(1), second(2), v6(1480, tail)];
    expect(packetsIn(records)).toEqual(Array(3).fill(toHex(packet)));
  });

  test('counts as cut short where a fragment never comes', () => {
    const records = Array.from({ length: 40 }, (_, id) => first(id));
    expect(packetsIn(records)).toEqual(Array(40).fill('cut_short'));
  });

  test('is not mistaken for other GRE, UDP or fragments', () => {
    const others = [ipv4({}, erspan('0000 6558')), ipv4({}, tzsp(37_009)), second(1)];
    expect(packetsIn(others)).toEqual(others.map(toHex));
  });
});

test('an 802.11 aggregate gives all of its packets', () => {
  const packets = [ipv4({}, udp({}, payload(3))), packet, ipv4({}, udp({}, []))];
  const subframes = packets.flatMap((ip) => [
    ...[...hex(MACS), ...u16(8 + ip.length), ...hex('aaaa03 000000 0800'), ...ip],
    ...Array(-(22 + ip.length) & 3).fill(0),
  ]);
  const header = hex(`8802 0000 ${MACS} 020000000003 1000 8000`);
  expect(packetsIn([Uint8Array.from([...header, ...subframes])], 105)).toEqual(packets.map(toHex));
});
