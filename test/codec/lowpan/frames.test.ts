import { describe, expect, test } from 'vitest';
import * as mac from '../../../src/codec/lowpan/mac.ts';
import { readZep, writeZep } from '../../../src/codec/lowpan/zep.ts';
import { pcapOf } from '../../support/captures.ts';
import { describeNeeding, program } from '../../support/needs.ts';
import { hex, ipv4, toHex, udp } from '../../support/packets.ts';
import { tsharkFields } from '../../support/tshark.ts';
import { frameOf, LONG, SHORT } from './support.ts';

const withFcs = (frame) => {
  const bytes = Uint8Array.from([...frame, 0, 0]);
  mac.appendFcs(bytes, 0, frame.length);
  return bytes;
};

const [short, long, none] = [hex('0102'), hex('0102030405060708'), hex('')];

/** Every way to address a frame. */
const HEADERS = [0, 1, 2].flatMap((version) =>
  [none, short, long].flatMap((destination) =>
    [none, short, long].flatMap((source) =>
      [0x23, 0x45].map((sourcePan) => ({ version, destination, source, pan: 0x23, sourcePan })),
    ),
  ),
);

describe('a MAC header', () => {
  test.each([
    ['6188 07 2300 0200 0100', { ...SHORT, sequence: 7, ackWanted: true }],
    [
      '51dc ff 2300 0d0c0b0a004b1200 04030201004b1200',
      { ...LONG, sequence: 255, pending: true, version: 1 },
    ],
    ['0188 00 2300 0200 4500 0100', { ...SHORT, sequence: 0, sourcePan: 0x45 }],
    ['01ed 2300 0d0c0b0a004b1200 04030201004b1200', { ...LONG, version: 2 }],
    [
      '41ec 01 0d0c0b0a004b1200 04030201004b1200',
      { ...LONG, version: 2, sequence: 1, pan: undefined },
    ],
  ])('is written and read as %s', (text, { room, ...header }) => {
    expect(toHex(frameOf(header, []))).toBe(toHex(hex(text)));
    expect(mac.readMac(hex(`ee ${text} 41`), 1)).toMatchObject({
      ...header,
      payloadAt: 1 + hex(text).length,
    });
    if (header.sequence > 1) expect(mac.payloadRoom({ type: 1, ...header })).toBe(room);
  });

  test('is malformed wherever it is cut', () => {
    const frame = frameOf({ ...LONG, sourcePan: 1 }, []);
    for (let end = 0; end < frame.length; end++)
      expect(mac.readMac(frame, 0, end)).toBe('malformed');
  });

  test.each([
    ['4988 00 2300 0200 0100', 'secured'],
    ['4184 00 2300 0200 0100', 'malformed'],
    ['6c0c 00', 'unsupported'],
    ['41b8 00 2300 0200 0100', 'unsupported'],
    ['41aa 00 2300 0200 0100 050d 00', 'malformed'],
  ])('%s is refused as %s', (text, reason) => expect(mac.readMac(hex(text))).toBe(reason));

  test.each([
    ['in the header', '020f aaaa 803f'],
    ['in the payload', '003f 0388 aaaaaa 00f8'],
  ])('reaches past information elements %s', (_, elements) => {
    const frame = hex(`41aa 00 2300 0200 0100 ${elements} 7a33`);
    expect(mac.readMac(frame).payloadAt).toBe(frame.length - 2);
  });
});

test('the FCS is CRC-16/KERMIT, and ends an acknowledgement', () => {
  expect(mac.fcsOf(Buffer.from('123456789'), 0, 9)).toBe(0x2189);
  const ack = new Uint8Array(5);
  expect(mac.appendFcs(ack, 0, mac.writeAck(0x5b, ack))).toBe(5);
  expect(toHex(ack)).toBe('02005bee59');
  expect([ack, ack.with(2, 0), hex('')].map((frame) => mac.endsInFcs(frame))).toEqual([
    true,
    false,
    false,
  ]);
});

const ZEP = { channel: 26, device: 0x1234, lqi: 200, counter: 77 };

function zepOf(frame) {
  const bytes = Uint8Array.from([...Array(32).fill(9), ...frame]);
  writeZep(ZEP, frame.length, 1500, bytes);
  return bytes;
}

describe('ZEP', () => {
  const packet = hex(
    '4558 02 01 1a 1234 01 c8 83aa7e81 80000000 0000004d 00000000000000000000 05 02005bee59',
  );

  test('is written and read', () => {
    expect(zepOf(hex('02005bee59'))).toEqual(packet);
    expect(readZep(packet)).toEqual({ ...ZEP, start: 32, end: 35 });
  });

  test('is read in version 1', () => {
    const old = hex('4558 01 1a 1234 01 c8 00000000000000 05 02005bee59');
    expect(readZep(old)).toEqual({ ...ZEP, counter: 0, start: 16, end: 19 });
  });

  test("takes the radio's word where it has replaced the FCS", () => {
    expect(readZep(packet.with(7, 0).with(36, 0x80))).toMatchObject({ end: 35 });
    expect(readZep(packet.with(7, 0))).toBe('bad_fcs');
  });

  test('refuses damage, other types and cut packets', () => {
    expect(readZep(packet.with(34, 0))).toBe('bad_fcs');
    expect(readZep(packet.with(3, 2))).toBe('unsupported');
    for (let end = 0; end < packet.length; end++) expect(readZep(packet, 0, end)).toBe('malformed');
  });
});

describeNeeding([program('tshark')], 'tshark', () => {
  test('finds the same PANs and payload in every kind of header, inside ZEP', () => {
    const frames = HEADERS.map((header) => frameOf({ ...header, sequence: 1 }, hex('00abcd')));
    const packets = frames.map((frame) =>
      ipv4({}, udp({ destinationPort: 17754 }, zepOf(withFcs(frame)))),
    );
    const fields = ['zep.channel_id', 'wpan.fcs_ok', 'wpan.dst_pan', 'wpan.src_pan', 'data.data'];
    const text = (pan) => (pan === undefined ? '' : `0x00${pan.toString(16)}`);
    const ours = frames.map((frame) => {
      const { pan, sourcePan, payloadAt } = mac.readMac(frame);
      return ['26', '1', text(pan), text(sourcePan), toHex(frame.subarray(payloadAt))];
    });
    expect(tsharkFields(pcapOf(packets), fields)).toEqual(ours);
  });
});
