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

  test('is whole when the snap length cut only padding', () => {
    expect(packetIn(1, `${MACS} 0800 ${V4}`, 24)).toEqual(hex(V4));
  });

  test.each([
    ['link_type', 195, V4, 0],
    ['not_ip', 1, `${MACS} 0806 ${V4}`, 0],
    ['not_ip', 1, `${MACS} 8100 00`, 0],
    ['not_ip', 0, '07000000', 0],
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
