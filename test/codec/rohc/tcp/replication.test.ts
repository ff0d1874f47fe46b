import { describe, expect, test } from 'vitest';
import { Decompressor } from '../../../../src/index.ts';
import { hex, ipv6, u16, u32 } from '../../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import {
  ACK,
  bits,
  CHECKSUM,
  crcOf,
  CWR,
  ECE,
  FIRST_MSN,
  mss,
  NOP,
  segment,
  SEQ,
  SYN,
  tcp,
  windowScale,
  withIrCrc,
} from './segments.ts';

const IR = 0xfd;
const IR_CR = 0xfc;

const old = (i, fields) => segment({ id: 100 + i, seq: SEQ + 10 * i, size: 10, ...fields });
const syn = (fields) => segment({ sourcePort: 40002, flags: SYN, ack: 0, id: 0x1200, ...fields });
/** Of a packet with an Add-CID octet. */
const typeOf = ({ rohc }) => rohc[1];

function withBase(options = { mode: 'r' }, packetAt = old) {
  const pair = new Pair(options);
  pair.sendRange(packetAt, 0, 8);
  return pair;
}

describe('our IR-CR', () => {
  test.each([
    ['small', [0xe1, IR_CR]],
    ['large', [IR_CR, 1]],
  ])('is as RFC 6846 §7.2 draws it, with %s CIDs', (cid, start) => {
    const packet = syn({ ttl: 63, options: [mss(1460)] });
    const { rohc, restored } = withBase({ mode: 'o', cid }).send(packet);
    const expected = withIrCrc(start, [
      ...bits('1', crcOf(7, packet), [0, 8]),
      ...[...bits('0000', '00', '1', '1'), ...hex('00 1200 3f')],
      ...bits('0', '1', '1', '01', '00', '0', '1', '0', '000', '10', '0'),
      ...[...u16(2 * FIRST_MSN), ...u32(SEQ), 40002 & 0xff, ...u16(502), ...u32(0)],
      ...[...u16(CHECKSUM), ...hex('01 a0 05b4')],
    ]);
    expect(rohc).toEqual(expected);
    expect(restored).toEqual(packet);
  });

  test('leaves out IPv6 addresses, and brings its own flow label and ECN flags', () => {
    const pair = withBase({ mode: 'r' }, () => ipv6({ flowLabel: 1 }, tcp({})));
    const packet = ipv6({ flowLabel: 2 }, tcp({ sourcePort: 9, flags: SYN | ECE | CWR }));
    const sent = pair.send(packet);
    expect([typeOf(sent), sent.headerSize]).toEqual([IR_CR, 30]);
    expect(sent.restored).toEqual(packet);
  });

  test('is not sent without an acknowledged base', () => {
    expect(typeOf(withBase({ mode: 'u' }).send(syn()))).toBe(IR);
  });

  test('is not sent between other hosts', () => {
    expect(typeOf(withBase().send(syn({ source: [192, 168, 1, 99] })))).toBe(IR);
  });

  test.each([{ ttl: 9 }, { urgPtr: 7 }, { flags: ACK | ECE }])(
    'does not rely on %o, which the base has sent but may not have delivered',
    (change) => {
      const pair = withBase();
      pair.sendRange((i) => old(i, change), 8, 16, { lost: true });
      pair.send(syn(change));
      expect(pair.faults).toEqual(NO_FAULTS);
    },
  );

  test('gives way to an IR once its base has lost its CID', () => {
    const pair = withBase({ mode: 'r', idleTimeoutMs: 1000 });
    const types = pair.sendRange(() => syn(), 0, 120, { lost: true }).map(typeOf);
    pair.send(segment({ source: [10, 0, 0, 1] }));
    expect([types[0], typeOf(pair.send(syn()))]).toEqual([IR_CR, IR]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('follows no IR of its flow, whose context it would cost if its base were gone', () => {
    const pair = new Pair({ mode: 'r' });
    const { feedback } = pair.sendRange(old, 0, 2, { feedbackLost: true }).at(-1);
    pair.decompressor = new Decompressor({ mode: 'r' });
    pair.feedbackLag = 1;
    const next = (i) => old(i, { sourcePort: 9 });
    pair.send(next(0));
    pair.compressor.receiveFeedback(feedback, pair.nowMs);
    pair.sendRange(next, 1, 10);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('costs a restarted decompressor one packet, and no later flow any', () => {
    const pair = withBase();
    pair.decompressor = new Decompressor({ mode: 'r' });
    const types = [syn(), syn({ sourcePort: 7 }), syn()].map((packet) => typeOf(pair.send(packet)));
    expect(types.slice(0, 2)).toEqual([IR_CR, IR]);
    expect(pair.faults).toEqual({ undelivered: 1, wrong: 0 });
  });
});

describe("another compressor's IR-CR", () => {
  const options = [mss(1460), NOP, windowScale(7)];
  const base = () => segment({ options, urgPtr: 3 });

  /** Overwrites its base, and takes from it all that can be replicated. */
  function sparse(packet, port) {
    const flags = bits('0', '0', '0', '01', '00', '0', '0', '0', '010', '00', '0');
    const rest = [...flags, ...u16(500), ...u32(1), port & 0xff, ...u16(CHECKSUM)];
    return withIrCrc([IR_CR], [...bits('0', crcOf(7, packet)), 0b1101, 0, ...rest]);
  }

  test.each([
    ['rfc', 40000 + 191],
    ['rfc', 40000 - 64],
    ['rohc-lib', 40000 | 0xff],
  ])('in dialect %s, may replicate the options and reach port %i', (dialect, sourcePort) => {
    const packet = segment({ options, urgPtr: 3, seq: 1, sourcePort });
    const pair = withBase({ mode: 'o', dialect }, base);
    expect(pair.decompress(sparse(packet, sourcePort))).toEqual(packet);
  });

  test('that fails its CRC-7 invalidates the context, and draws a STATIC-NACK', () => {
    const pair = withBase({ mode: 'o' }, base);
    const other = segment({ options, urgPtr: 4, seq: 1 });
    expect(pair.decompress(sparse(other, 40000))).toHaveLength(0);
    expect(pair.takeFeedback()[1] >> 6).toBe(2);
    expect(pair.send(base()).restored).toHaveLength(0);
  });
});
