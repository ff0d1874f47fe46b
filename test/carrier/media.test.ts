import { describe, expect, test } from 'vitest';
import { EthernetMedium } from '../../src/carrier/ethernet/medium.ts';
import { UdpMedium } from '../../src/carrier/udp/medium.ts';
import { makeEndpoint } from '../../src/io/udp-socket.ts';
import { frameCost, FrameHeader, FrameProtocol } from '../../src/link/core/medium.ts';
import { parseIp } from '../../src/values/addresses.ts';
import { hex, toHex } from '../support/packets.ts';

/** Slots do not start at 0. */
const AT = 7;

function written(medium, to, protocol) {
  const bytes = new Uint8Array(AT + medium.headroom + 1);
  medium.writeHeader(bytes, AT, to, protocol);
  expect([...bytes.subarray(0, AT), bytes.at(-1)]).toEqual(Array(AT + 1).fill(0));
  return toHex(bytes.subarray(AT, -1));
}

/** Undefined if the medium refuses the frame. */
function read(medium, headerBytes, header = new FrameHeader()) {
  const bytes = Uint8Array.of(...Array(AT).fill(0xff), ...headerBytes);
  if (!medium.readHeader(bytes, AT, header)) return undefined;
  const { sourceAt, protocol, isBroadcast } = header;
  const from = medium.formatAddress(bytes.subarray(sourceAt, sourceAt + medium.addressLength));
  return { from, protocol, isBroadcast };
}

describe('Ethernet', () => {
  const medium = new EthernetMedium(hex('020000000001'));
  const from = '02:00:00:00:00:02';

  test.each([
    ['8889', FrameProtocol.Typed],
    ['8888', FrameProtocol.Bare],
    ['0800', FrameProtocol.Ipv4],
    ['86dd', FrameProtocol.Ipv6],
  ])('writes the EtherType %s for its protocol', (etherType, protocol) => {
    expect(written(medium, hex('020000000002'), protocol)).toBe(
      `020000000002020000000001${etherType}`,
    );
  });

  test.each([
    ['020000000001 020000000002 8889', FrameProtocol.Typed, false],
    ['020000000001 020000000002 8888', FrameProtocol.Bare, false],
    ['ffffffffffff 020000000002 8889', FrameProtocol.Typed, true],
  ])('reads %s', (header, protocol, isBroadcast) => {
    expect(read(medium, hex(header))).toEqual({ from, protocol, isBroadcast });
  });

  test.each([
    ['for another station', '020000000003 020000000002 8889'],
    ['for a station that differs in its first octet', '060000000001 020000000002 8889'],
    ['for a multicast group', '01005e000001 020000000002 8889'],
    ['from a group', '020000000001 ffffffffffff 8889'],
    ["of the kernel's", '020000000001 020000000002 0800'],
    ['with a VLAN tag', '020000000001 020000000002 8100'],
  ])('refuses a frame %s', (_, header) => {
    expect(read(medium, hex(header))).toBeUndefined();
  });

  test('with other EtherTypes, uses those alone', () => {
    const types = { etherType: 0x88b5, controlEtherType: 0x88b6 };
    const other = new EthernetMedium(medium.address, 1500, types);
    const protocols = ['88b5', '88b6', '8888', '8889'].map(
      (type) => read(other, hex(`020000000001 020000000002 ${type}`))?.protocol,
    );
    expect(protocols).toEqual([FrameProtocol.Bare, FrameProtocol.Typed, undefined, undefined]);
    expect(written(other, other.broadcast, FrameProtocol.Bare)).toMatch(/^f{12}.*88b5$/);
  });

  test('charges for its header and its padding', () => {
    expect([1, 46, 47, 1500].map((length) => frameCost(medium, length))).toEqual([
      60, 60, 61, 1514,
    ]);
  });
});

describe('UDP', () => {
  const medium = new UdpMedium(1472);

  test.each(['192.0.2.1', '2001:db8::1'])('puts the endpoint at %s before the payload', (ip) => {
    const endpoint = makeEndpoint(parseIp(ip), 5555);
    expect(written(medium, endpoint, FrameProtocol.Typed)).toBe(toHex(endpoint));
    const used = Object.assign(new FrameHeader(), {
      protocol: FrameProtocol.Bare,
      isBroadcast: true,
    });
    expect(read(medium, endpoint, used)).toEqual({
      from: `${ip} port 5555`,
      protocol: FrameProtocol.Typed,
      isBroadcast: false,
    });
  });

  test('needs the guard, has no broadcast, and offers a key no address that NAT may change', () => {
    expect([medium.needsGuard, medium.broadcast, medium.stableHeader]).toEqual([
      true,
      undefined,
      0,
    ]);
  });

  test('charges for IPv4 and UDP, and for no padding', () => {
    expect(frameCost(medium, 1)).toBe(29);
  });
});
