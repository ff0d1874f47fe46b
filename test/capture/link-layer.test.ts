import { describe, expect, test } from 'vitest';
import { ipPacketOf } from '../../src/capture/link-layer.ts';
import { readFrames, sharedCaptures } from '../support/captures.ts';
import { describeNeeding, program, sharedFiles, sharedPath } from '../support/needs.ts';
import { hex } from '../support/packets.ts';
import { tsharkFields } from '../support/tshark.ts';

const ipv4 = (length) => `4500${length} 00000000 40fd0000 0a000001 0a000002 abcd`;
const ipv6 = (length, next = 'fd') => `60000000 ${length}${next}40 ${'11'.repeat(32)} abcd`;
const [V4, V6] = [ipv4('0016'), ipv6('0002')];
const MACS = '020000000002 020000000001';

const SNAP = 'aaaa03 000000';
const WLAN = `0000 ${MACS} 020000000003`;

function packetIn(linkType, text, missing = 0) {
  const bytes = hex(text);
  return ipPacketOf({ linkType, bytes, originalLength: bytes.length + missing });
}

describe('the IP packet of a frame', () => {
  test.each([
    ['Ethernet', 1, `${MACS} 0800`, V4],
    ['a VLAN', 1, `${MACS} 8100 0005 86dd`, V6],
    ['stacked VLANs', 1, `${MACS} 88a8 0005 9100 0006 8100 0007 0800`, V4],
    ['little-endian loopback', 0, '02000000', V4],
    ["macOS's big-endian loopback", 0, '0000001e', V6],
    ["OpenBSD's loopback", 108, '00000018', V6],
    ['SLL', 113, '0000 0001 0006 0200000000010000 0800', V4],
    ['SLL with a VLAN', 113, '0000 0001 0006 0200000000010000 8100 0005 0800', V4],
    ['SLL2', 276, '86dd 0000 00000002 0001 00 06 0200000000010000', V6],
    ['LLC and SNAP', 1, `${MACS} 001e ${SNAP} 0800`, V4],
    ['PPPoE in a VLAN', 1, `${MACS} 8100 0007 8864 1100 0001 0018 0021`, V4],
    ['PPPoE by itself', 51, '1100 0001 002c 0057', V6],
    ['two MPLS labels', 1, `${MACS} 8847 00010040 00011140`, V4],
    ['an MPLS pseudowire', 1, `${MACS} 8847 00011140 00000000 ${MACS} 86dd`, V6],
    ['one without a control word', 1, `${MACS} 8847 00011140 4c00ffff0002 020000000001 0800`, V4],
    ['MACsec that only signs', 1, `${MACS} 88e5 2000 00000044 0200000000010001 0800`, V4],
    ['provider bridging', 1, `${MACS} 88e7 00000001 ${MACS} 0800`, V4],
    ['PPP', 9, 'ff03 0021', V4],
    ['PPP with its fields compressed', 9, '57', V6],
    ['PPP with a direction', 204, '01 ff03 0281 00011140', V4],
    ["pppd's PPP", 166, '01 03 0021', V4],
    ['bridging over multilink PPP', 50, `ff03 003d c0000001 0031 0001 ${MACS} 0800`, V4],
    ['Cisco HDLC', 104, '0f00 86dd', V6],
    ['Cisco HDLC labelled as PPP', 50, '8f00 0800', V4],
    ['Frame Relay', 107, '1861 03 cc', V4],
    ['Frame Relay with SNAP', 107, '186001 03 00 80 000000 86dd', V6],
    ["Cisco's Frame Relay", 107, '1861 0800', V4],
    ['802.11', 105, `0801 ${WLAN} 1000 ${SNAP} 0800`, V4],
    ['802.11 with QoS and HT control', 105, `8882 ${WLAN} 1000 0000 00000000 ${SNAP} 86dd`, V6],
    [
      'an 802.11s mesh',
      105,
      `8803 ${WLAN} 1000 020000000004 0001 021f01000000 ${MACS} ${SNAP} 0800`,
      V4,
    ],
    [
      'radiotap, with padding',
      127,
      `0000 1900 03000080 00000000 00000000 0000000000000000 20 8801 ${WLAN} 1000 0000 0102 ${SNAP} 0800`,
      V4,
    ],
    ['Prism', 119, `${'00'.repeat(144)} 0801 ${WLAN} 1000 ${SNAP} 0800`, V4],
    ['AVS', 163, `80211001 00000008 0801 ${WLAN} 1000 ${SNAP} 0800`, V4],
    ['PPI', 192, `0000 0800 69000000 0801 ${WLAN} 1000 ${SNAP} 0800`, V4],
    ['little-endian NFLOG', 239, '0200 0000 0500 0a00 00000000 1a00 0900', V4],
    ['big-endian NFLOG of a bridge', 239, '0700 0000 0008 0001 86dd0100 002e 0009', V6],
    ['100,000 VLAN tags', 1, `${MACS} ${'81000001'.repeat(1e5)} 0800`, V4],
  ])('is found under %s, without the padding', (_, linkType, header, packet) => {
    expect(packetIn(linkType, `${header} ${packet} eeeeee`)).toEqual(hex(packet));
  });

  test.each([V4, `${V4} eeee`, ipv4('0fff'), 'fc00'])('is all of the raw record %s', (record) => {
    for (const type of [12, 14, 101, 228, 229]) expect(packetIn(type, record)).toEqual(hex(record));
  });

  test('is the rest of the frame when offload left the length 0', () => {
    expect(packetIn(1, `${MACS} 0800 ${ipv4('0000')}`)).toEqual(hex(ipv4('0000')));
    expect(packetIn(1, `${MACS} 86dd ${ipv6('0000', '06')}`)).toEqual(hex(ipv6('0000', '06')));
  });

  test('is a bare IPv6 header when that says nothing follows', () => {
    expect(packetIn(1, `${MACS} 86dd ${ipv6('0000', '3b')}`)).toHaveLength(40);
  });

  test.each([0, 4])(
    'leaves out the FCS that radiotap declares, and the file as %d',
    (fcsLength) => {
      const header = `0000 0900 02000000 10 0801 ${WLAN} 1000 ${SNAP} 0800`;
      const bytes = hex(`${header} ${ipv4('0000')} eeeeeeee`);
      const frame = { linkType: 127, bytes, originalLength: bytes.length, fcsLength };
      expect(ipPacketOf(frame)).toEqual(hex(ipv4('0000')));
    },
  );

  test('is whole when the snap length cut only padding', () => {
    expect(packetIn(1, `${MACS} 0800 ${V4}`, 24)).toEqual(hex(V4));
  });

  test.each([
    ['link_type', 195, V4, 0],
    ['not_ip', 1, `${MACS} 0806 ${V4}`, 0],
    ['not_ip', 1, `${MACS} 8100 00`, 0],
    ['not_ip', 0, '07000000', 0],
    ['not_ip', 9, `ff03 c021 ${V4}`, 0],
    ['not_ip', 105, `8000 ${WLAN} 1000 ${SNAP} 0800 ${V4}`, 0],
    ['not_ip', 239, '0200 0000 0000 0a00 00000000', 0],
    ['encrypted', 105, `0841 ${WLAN} 1000 ${SNAP} 0800 ${V4}`, 0],
    ['link_fragment', 105, `0805 ${WLAN} 1000 ${SNAP} 0800 ${V4}`, 0],
    ['link_fragment', 9, `003d 80000001 21 ${V4}`, 0],
    ['compressed', 9, `ff03 002f ${V4}`, 0],
    ['cut_short', 239, `0200 0000 1a00 0900 ${ipv4('0020')}`, 0],
    ['cut_short', 1, `${MACS} 81`, 60],
    ['cut_short', 1, `${MACS} 0800 ${ipv4('0020')}`, 10],
    ['cut_short', 1, `${MACS} 0800 ${ipv4('0000')}`, 10],
    ['cut_short', 1, `${MACS} 86dd 6000`, 38],
    ['cut_short', 101, V4, 1],
    ['malformed', 1, `${MACS} 0800 ${ipv4('0020')}`, 0],
    ['malformed', 1, `${MACS} 0800 ${ipv4('0013')}`, 0],
    ['malformed', 1, `${MACS} 0800 ${V6}`, 0],
    ['malformed', 101, '', 0],
    ['too_long', 101, '45'.repeat(65_576), 0],
  ])('is missing for the reason %s (%#)', (reason, linkType, text, missing) => {
    expect(packetIn(linkType, text, missing)).toBe(reason);
  });
});

describeNeeding([sharedFiles, program('tshark')], 'real captures', () => {
  test.each(['many_interfaces-1.pcapng', 'nanosecs_big_endian.pcap', 'sll2.pcap', 'opc-ua.pcap'])(
    '%s has the times and lengths that tshark sees',
    (name) => {
      const path = sharedPath('captures', name);
      const seen = tsharkFields(path, ['frame.time_epoch', 'ip.len', 'ipv6.plen']);
      const ours = readFrames(path).map((frame) => [
        `${frame.seconds}.${String(frame.nanoseconds).padStart(9, '0')}`,
        ipPacketOf(frame).length,
      ]);
      expect(ours).toEqual(seen.map(([time, v4, v6]) => [time, parseInt(v4) || 40 + parseInt(v6)]));
    },
  );

  test('have no IP packet that is skipped', () => {
    const results = sharedCaptures().flatMap((name) =>
      readFrames(sharedPath('captures', name)).map(ipPacketOf),
    );
    expect(new Set(results.filter((r) => typeof r === 'string'))).toEqual(new Set(['not_ip']));
  });
});
