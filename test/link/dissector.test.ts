import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/frame.ts';
import { pcapOf } from '../support/captures.ts';
import { describeNeeding, program, projectRoot } from '../support/needs.ts';
import { hex, ipv4, payload, udp } from '../support/packets.ts';
import { tsharkFields } from '../support/tshark.ts';
import { datagram, isOrdinary, KEY, mesh, pair, unsettledPair, voice } from './segment.ts';

const SCRIPT = join(projectRoot, 'scripts', 'wireshark', 'rohcd.lua');
const INFO = '_ws.col.Info';

function dissect(frames, fields, linkType = LinkType.Ethernet, ...args) {
  return tsharkFields(pcapOf(frames, linkType), fields, '-X', `lua_script:${SCRIPT}`, ...args);
}

/** Every frame that arrives, with its padding. */
function capture(segment) {
  const frames = [];
  segment.onArrival = (frame) => frames.push(frame);
  return frames;
}

describeNeeding([program('tshark')], 'the Wireshark dissector', () => {
  test('shows negotiation, and learns the size of CIDs from it', () => {
    const small = { rohc: { mode: 'o', cid: 'small', maxCid: 9, profiles: [1, 2] } };
    const { segment, a, b } = unsettledPair({}, { b: small });
    const frames = capture(segment);
    segment.run(1000);
    for (const call of [0, 1]) {
      a.send(voice(1, 2, 0, { call }));
      b.send(voice(2, 1, 0, { call }));
    }
    segment.run(1);
    const options = ['mode', 'max_cid', 'profile', 'mtu'].map((name) => `rohcd.option.${name}`);
    const rows = dissect(frames, [INFO, ...options, 'rohcd.rohc.cid', 'rohc.ipv4_src']);

    const summaries = rows.map(([info]) => info);
    const names = ['Hello', 'Offer', 'Echo-Request', 'Configure-Request', 'Configure-Ack'];
    expect(summaries).toEqual(expect.arrayContaining(names));
    expect(summaries.join()).not.toContain('Malformed');
    const profiles = '0x0000,0x0001,0x0002';
    expect(rows[summaries.indexOf('Configure-Nak')].slice(1, 5)).toEqual([
      '1',
      '9,9',
      `${profiles},${profiles}`,
      '1500',
    ]);
    // Those with small CIDs also reach Wireshark's own dissector.
    expect(
      rows
        .slice(-4)
        .map((row) => row.slice(5).join(' '))
        .sort(),
    ).toEqual(['0 ', '0 10.0.0.1', '1 ', '1 10.0.0.1']);
  });

  test('shows short frames, feedback and padding', () => {
    const { segment, a } = pair();
    const frames = capture(segment);
    segment.repeat(0, 20, (index) => a.send(voice(1, 2, index)));
    const rows = dissect(frames, ['eth.type', INFO, 'rohcd.length', 'rohcd.padding']);
    expect(rows[0]).toEqual(['0x8888', 'IR', '', '']);
    expect(rows.map(([, info]) => info)).toContain('Feedback');
    expect(rows.at(-1)).toEqual(['0x8889', 'Compressed', '24', 'a5'.repeat(21)]);
  });

  test('shows sealed and guarded bundles, fragments and broadcasts', () => {
    const { segment, stations } = mesh(3, { key: KEY, guard: true, bundleMs: 5, mtu: 400 });
    const [a] = stations;
    a.send(datagram(1, 2, 0));
    a.send(datagram(1, 2, 200));
    a.send(datagram(1, 2, 500));
    a.send(datagram(1, 255));
    segment.run(1);
    const fields = ['seal.scope', 'seal.counter', 'bundle.count'].map((name) => `rohcd.${name}`);
    expect(dissect(a.sent, [INFO, ...fields])).toEqual([
      ['Sealed, Seq 0, Bundle, IR, IR', '1', '1', '2'],
      ['Sealed, Seq 1, Fragment', '1', '2', ''],
      ['Sealed, Seq 2, Fragment', '1', '3', ''],
      ['Sealed, Broadcast, Seq 0, IR', '2', '1', ''],
    ]);
  });

  test('shows lanes', () => {
    const { segment, stations } = mesh(2, { rateKbps: 1000 });
    const [a] = stations;
    for (const length of [0, 200]) a.send(datagram(1, 2, length, { tos: 0xb8 }));
    segment.run(10);
    const rows = dissect(a.sent, [INFO, 'rohcd.lane']);
    expect(rows).toEqual(Array(2).fill(['Lane expedited, IR', '0']));
  });

  test('hands uncompressed packets and Ethernet frames on, and marks what is malformed', () => {
    const { segment, a } = unsettledPair({ tunnelMode: 'tap' });
    segment.run(1);
    a.clear();
    a.send(Uint8Array.of(...hex('020000000002 020000000001 0800'), ...datagram(1, 2)));
    a.send(Uint8Array.of(...hex('ffffffffffff 020000000001 9999'), ...payload(28)));
    expect(a.sent.filter(isOrdinary)).toEqual([]);
    const cut = a.sent[0].slice(0, 40);
    const fields = ['rohcd.type', 'eth.type', 'udp.dstport', 'rohcd.malformed'];
    expect(dissect([...a.sent, cut], fields)).toEqual([
      ['0xc0', '0x8889', '5002', ''],
      ['0xc1', '0x8889,0x9999', '', ''],
      ['0xc0', '0x8889', '', '1'],
    ]);
  });

  test('reads the UDP carrier, with stamped seals', () => {
    const { a } = pair({ carrier: 'udp', key: KEY, negotiate: false });
    a.send(datagram(1, 2));
    const packets = a.sent.map((frame) => ipv4({}, udp({}, [...frame.slice(14)])));
    const fields = ['rohcd.seal.scope', 'rohcd.seal.counter_high', 'rohcd.rohc.kind'];
    expect(dissect(packets, fields, LinkType.Raw, '-d', 'udp.port==5002,rohcd')).toEqual([
      ['3', String(0x68c61), 'IR'],
    ]);
  });
});
