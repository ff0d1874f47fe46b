import { describe, expect, test } from 'vitest';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { Random } from '../../../src/lab/random.ts';
import { pick } from '../../fuzz/engine/mutate.ts';
import * as segments from '../rohc/tcp/segments.ts';
import { readIpPackets } from '../../support/captures.ts';
import { describeNeeding, sharedFiles, sharedPath } from '../../support/needs.ts';
import { checksummed, hex, ipv6, toHex } from '../../support/packets.ts';
import { dropsOf, LOCAL, LONG, payloadsOf, restoredBy, SHORT } from './support.ts';
import { segment, TcpPair } from './tcp-pair.ts';

const { ACK, CWR, ECE, FIN, mss, NOP, PSH, RST, sack, SYN, timestamps, URG } = segments;

const ts = (value, echo) => [NOP, NOP, timestamps(value, echo)];
const block = (...edges) => [NOP, NOP, sack(...edges)];
const START = { seq: 0x1000, ack: 0x2000, window: 0x0300 };

/** A pair whose neighbour holds `fields`. */
function holding(fields = {}) {
  const pair = new TcpPair();
  pair.send(segment({ ...START, ...fields }));
  return pair;
}

describe('the format', () => {
  test.each([
    [{ seq: 0x1030, flags: ACK | PSH, size: 1 }, '6404 00 30 ####'],
    [{ ack: 0x20ff }, '6100 00 ff ####'],
    [{ ack: 0x2100 }, '6200 00 2100 ####'],
    [{ ack: 0x1fff }, '6300 00 00001fff ####'],
    [{ window: 0x0301 }, '6040 00 01 ####'],
    [{ window: 0x0400 }, '6080 00 04 ####'],
    [{ flags: ACK | CWR | ECE | FIN }, '6038 00 ####'],
    [{ seq: 0x11000, ack: 0x12000, window: 0x0401 }, '4fc0 00 00011000 00012000 0401 ####'],
    [{ options: [...ts(0x100, 7), ...block(0x2030, 0x2090)] }, '6003 00 #### 0030 0060 21 01 07'],
  ])('of %j is %s', (fields, text) => {
    const packet = segment({ ...START, ...fields });
    const expected = hex(text.replace('####', toHex(packet.subarray(56, 58))));
    expect(holding().send(packet)).toEqual(expected);
  });

  test('counts low bytes on from the reference, across a carry and the wrap', () => {
    const pair = holding({ seq: 0xfffffff0 });
    expect(pair.send(segment({ ...START, seq: 0x20, size: 1 }))).toHaveLength(6);
  });

  test.each([
    ['SYN', { flags: SYN | ACK, options: [mss(48)] }],
    ['RST', { flags: RST | ACK }],
    ['URG', { flags: URG | ACK }],
    ['no ACK', { flags: PSH }],
    ['a reserved bit', { flags: ACK | 0x100 }],
    ['a stray urgent pointer', { urgPtr: 1 }],
    ['a wrong checksum', { checksum: 1 }],
    ['options in another order', { options: [...block(0x2001, 0x2002), ...ts(1, 2)] }],
    ['two SACK blocks', { options: block(0x2001, 0x2002, 0x2003, 0x2004) }],
    ['a SACK block below the acknowledgment', { options: block(0x1f00, 0x2000) }],
    ['a retransmission', { seq: 0x0fff }],
    ['a repeated ACK', { size: 0 }],
  ])('is full for %s', (_, fields) => {
    const packet = segment({ ...START, size: 1, ...fields });
    const header = packet.subarray(40, 40 + 4 * (packet[52] >> 4));
    expect(toHex(holding().send(packet))).toBe(`200000${toHex(header)}`);
  });

  test('is read with a CID of 16 bits', () => {
    const packets = [segment(START), segment({ ...START, ack: 0x2001 })];
    const [header, checksum] = [packets[0].subarray(40), packets[1].subarray(56, 58)].map(toHex);
    const payloads = [`7e33 3000 1234 ${header}`, `7e33 7100 1234 01 ${checksum}`].map(hex);
    expect(restoredBy(new TcpPair().decompressor, payloads)).toEqual(packets);
  });

  test.each([
    ['2001 00', 'malformed'],
    ['2000 00 0000', 'malformed'],
    ['4400 00 30 c1c2', 'malformed'],
    ['6404 00 30 c1', 'malformed'],
    ['6404 07 30 c1c2', 'no_context'],
    ['6404 00 30 c1c2', 'bad_checksum'],
  ])('%s is dropped as %s, and leaves the context alone', (text, reason) => {
    const pair = holding();
    expect(restoredBy(pair.decompressor, [hex(`7e33 ${text}`)])).toEqual([]);
    expect(pair.send(segment({ ...START, size: 1 }))).toHaveLength(5);
    expect(dropsOf(pair.decompressor)).toEqual({ [reason]: 1 });
  });

  test('is not used where no ACK comes from the other end, nor read unless configured', () => {
    const { compressor } = new TcpPair();
    const [direct, meshed] = [SHORT, { ...SHORT, hopsLeft: 3 }].map((route) =>
      payloadsOf(compressor.compress(segment(START), route, 0)),
    );
    const plain = new Decompressor();
    expect(restoredBy(plain, [...direct, ...meshed])).toEqual([segment(START)]);
    expect(dropsOf(plain)).toEqual({ unsupported: 1 });
  });
});

test('over 95% of headers take 6 bytes or fewer in a stop-and-wait transfer of 48-byte segments', () => {
  const [forth, back] = [new TcpPair(), new TcpPair()];
  const sizes = [
    forth.send(segment({ seq: 99, ack: 0, flags: SYN, options: [mss(48)] })),
    back.send(segment({ seq: 6, ack: 100, flags: SYN | ACK, options: [mss(48)] })),
    forth.send(segment({ seq: 100, ack: 7 })),
  ];
  for (let seq = 100; seq < 100 + 48 * 1000; seq += 48) {
    sizes.push(forth.send(segment({ seq, ack: 7, flags: ACK | PSH, size: 48 })));
    sizes.push(back.send(segment({ seq: 7, ack: seq + 48 })));
  }
  // All but the handshake and the first ACK after it, and so 99.8%.
  expect(sizes.filter(({ length }) => length > 6)).toHaveLength(4);
  const flow = {
    cid: 0,
    source: 'fe80::ff:fe00:1',
    destinationPort: 80,
    packets: 1002,
    lastHeaderBytes: 6,
  };
  expect(forth.sender.flows(0)).toMatchObject([{ ...flow, neighbour: '0x0002' }]);
  expect(forth.receiver.flows(0)).toEqual([{ ...forth.sender.flows(0)[0], neighbour: '0x0001' }]);
  expect([forth.sender.flows(60_000), forth.receiver.flows(60_000)]).toEqual([[], []]);
});

describe('under loss', () => {
  const cancelling = { ...START, ack: START.ack + 5, window: START.window - 5 };

  test('a missed rise in the acknowledgment and fall in the window is repeated', () => {
    const pair = holding();
    pair.send(segment(cancelling), { arrives: false, acknowledged: false });
    pair.send(segment({ ...cancelling, size: 1 }));
    expect(pair.delivered).toBe(2);
  });

  test('they are repeated even if the lost frame was acknowledged', () => {
    const pair = holding();
    pair.send(segment(cancelling), { arrives: false });
    pair.send(segment({ ...cancelling, size: 1 }));
    expect(pair.delivered).toBe(2);
  });

  test('headers are full until one is acknowledged, and again after 32 that are not', () => {
    const pair = new TcpPair();
    const isFull = (i) =>
      pair.send(segment({ seq: i, size: 1 }), { acknowledged: i === 2 }).length > 20;
    const fulls = Array.from({ length: 37 }, (_, i) => i).filter(isFull);
    expect(fulls).toEqual([0, 1, 2, 35, 36]);
  });

  test("a retransmission heals the neighbour's restart", () => {
    const pair = holding();
    pair.restartReceiver();
    for (const seq of [0x1000, 0x1000, 0x1001]) pair.send(segment({ ...START, seq, size: 1 }));
    expect([pair.delivered, dropsOf(pair.decompressor)]).toEqual([3, { no_context: 1 }]);
  });

  test('flows beyond the 256 CIDs take those of the least recent', () => {
    const pair = new TcpPair();
    for (let i = 0; i < 1200; i++)
      pair.send(segment({ sourcePort: (i >> 1) % 300, seq: i, size: 1 }));
    expect([pair.delivered, pair.sender.flows(0).length]).toEqual([1200, 256]);
  });

  /** Three connections, whose fields often change so that the checksum does not. */
  function run(seed, fateOf) {
    const random = new Random(seed);
    const pair = new TcpPair();
    const flows = [1, 2, 3].map((sourcePort) => ({
      sourcePort,
      seq: -9000,
      ack: 9,
      window: 9,
      time: 1,
    }));
    let arrived = 0;
    for (let i = 0; i < 4000; i++) {
      const flow = pick(random, flows);
      const step = pick(random, [0, 0, 1, 48, 256, 70_000]);
      flow.ack += step;
      flow.window = (flow.window - (random.chance(0.7) ? step : 0)) & 0xffff;
      flow.time += random.between(0, 40);
      const options = flow.sourcePort > 1 ? ts(flow.time, flow.time >> 1) : [];
      if (random.chance(0.1)) options.push(...block(flow.ack + 48, flow.ack + 96));
      const size = pick(random, [0, 48, 300]);
      const seq = flow.seq - (random.chance(0.03) ? 48 : 0);
      const fate = fateOf(random, pair, i);
      pair.send(segment({ ...flow, seq, options, size }), fate);
      flow.seq += size;
      if (fate.arrives) arrived++;
    }
    const sent = pair.compressor.stats;
    expect(sent.headerBytesOut).toBeLessThan(sent.headerBytesIn / 3);
    return { arrived, delivered: pair.delivered };
  }

  test("whatever arrives is delivered, in bursts of loss too and across the sender's restarts", () => {
    const { arrived, delivered } = run(1, (random, pair, i) => {
      if (i % 1000 === 500) pair.restartSender();
      const arrives = i % 400 < 340 && !random.chance(0.1);
      return { arrives, acknowledged: arrives && !random.chance(0.1) };
    });
    expect(delivered).toBe(arrived);
  });

  test("nothing wrong is delivered after false ACKs and the neighbour's restarts", () => {
    const { arrived, delivered } = run(2, (random, pair) => {
      if (random.chance(0.003)) pair.restartReceiver();
      return { arrives: !random.chance(0.05), acknowledged: true };
    });
    expect(delivered).toBeGreaterThan(arrived / 2);
  });
});

test('a context belongs to its link addresses', () => {
  const pair = holding();
  const [payload] = payloadsOf(pair.compressor.compress(segment({ ...START, size: 1 }), SHORT, 0));
  const decompressor = new Decompressor({ nextHeaders: [pair.receiver] });
  expect(restoredBy(decompressor, [payload], LONG)).toEqual([]);
  expect(dropsOf(decompressor)).toEqual({ no_context: 1 });
});

describeNeeding([sharedFiles], 'real connections, moved to link-local IPv6', () => {
  test.each([
    ['ssh.pcap', 10.3],
    ['opc-ua.pcap', 7.9],
    // Its options are unknown, and take 47.3 bytes with their headers.
    ['mptcp-v0.pcap', 47.4],
  ])('%s comes back from TCP headers of %d bytes on average', (name, average) => {
    const pair = new TcpPair();
    const packets = readIpPackets(sharedPath('captures', name))
      .filter((packet) => packet[0] === 0x45 && packet[9] === 6 && packet.length < 2000)
      .map((packet) =>
        ipv6(LOCAL, checksummed(6, [...packet.subarray(20)].toSpliced(16, 2, 0, 0), 16)),
      );
    // A header that stays in line leaves only the next header field after IPHC.
    const sizes = packets.map((packet) => {
      const { length } = pair.send(packet);
      return length > 1 ? length : 4 * (packet[52] >> 4);
    });
    expect(pair.delivered).toBe(packets.length);
    expect(sizes.reduce((a, b) => a + b) / sizes.length).toBeCloseTo(average, 1);
  });
});
