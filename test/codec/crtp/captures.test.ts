// Real traffic, and what tshark makes of our frames.
import { expect, test } from 'vitest';
import { pcapOf, readIpPackets, sharedCaptures } from '../../support/captures.ts';
import { describeNeeding, program, sharedFiles, sharedPath } from '../../support/needs.ts';
import { hex, u16 } from '../../support/packets.ts';
import { tsharkFields } from '../../support/tshark.ts';
import { range } from '../vj/pair.ts';
import { call, CONTEXT_STATE, crtpPair } from './support.ts';

describeNeeding([sharedFiles], 'real traffic', () => {
  test.each(sharedCaptures())('of %s is restored, and no packet grows', (name) => {
    const packets = readIpPackets(sharedPath('captures', name));
    for (const variant of ['ecrtp', 'crtp', 'iphc']) {
      const pair = crtpPair({ variant });
      expect(packets.filter((packet) => pair.send(packet).bytes.length > packet.length)).toEqual(
        [],
      );
    }
  });

  // The last has each packet twice, so that ECRTP must send all of its absolute values.
  test.each([
    ['g711a.pcap', 5],
    ['KakaoTalk_talk.pcap', 7],
    ['sample1_ipv4_amr-nb.pcap', 13],
  ])('the calls of %s take at most %i octets a header', (name, most) => {
    const packets = readIpPackets(sharedPath('captures', name));
    for (const variant of ['ecrtp', 'crtp']) {
      const pair = crtpPair({ variant });
      for (const packet of packets) pair.send(packet);
      const { bytesIn, bytesOut } = pair.compressor.stats;
      expect(40 - (bytesIn - bytesOut) / packets.length).toBeLessThanOrEqual(most);
    }
  });
});

describeNeeding([program('tshark')], 'tshark', () => {
  const PPP = 9;
  const read = (frames, fields) =>
    tsharkFields(
      pcapOf(
        frames.map(({ protocol, bytes }) => Uint8Array.from([...u16(protocol), ...bytes])),
        PPP,
      ),
      fields,
    ).map((row) => row.join(' '));

  test('reads full headers and COMPRESSED_UDP with both sizes of CID', () => {
    const pair = crtpPair({ variant: 'crtp', nonTcpSpace: 300 });
    const frames = range(0, 259).map((i) =>
      [0, 1].map((n) => pair.send(call(n, { sourcePort: 6000 + i, ssrc: n }))),
    );
    const fields = ['crtp.cid', 'crtp.seq', 'crtp.gen', 'ip.len', 'udp.srcport'];
    expect(read([...frames[7], ...frames[258]], fields)).toEqual([
      '7 1 1 50 6007',
      '7 2   ',
      '258 1 1 50 6258',
      '258 2   ',
    ]);
  });

  test('reads CONTEXT_STATE', () => {
    const pair = crtpPair();
    pair.sendRange(call, 0, 10);
    pair.decompress(pair.loseRange(call, 10, 15)[4]);
    const frames = [{ protocol: CONTEXT_STATE, bytes: hex(pair.feedBack()) }];
    const fields = ['crtp.cnt', 'crtp.cid', 'crtp.invalid', 'crtp.seq', 'crtp.gen'];
    expect(read(frames, fields)).toEqual(['1 0 1 10 1']);
  });
});
