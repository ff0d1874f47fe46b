import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Compressor } from '../../../src/codec/lowpan/compressor.ts';
import { Contexts } from '../../../src/codec/lowpan/contexts.ts';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { DROP_REASONS } from '../../../src/codec/lowpan/drops.ts';
import { projectRoot } from '../../support/needs.ts';
import * as packets from '../../support/packets.ts';
import * as lowpan from './support.ts';

const { checksummed, hex, ipv4, ipv6, ipv6Option, raw, toHex, tunnelled, udp } = packets;
const { compressed, contextsOf, dropsOf, ip, LOCAL, restored, restoredBy, SHORT } = lowpan;

const PORTS = { sourcePort: 0xf0b1, destinationPort: 0xf0b2 };
const ping = (fields, checksum) => ipv6(fields, checksummed(58, [128, 0, 0, 0], 2, checksum));
const datagram = ipv6(LOCAL, udp({ ...PORTS, checksum: 0xc1c2 }, [0xaa]));

/** The header's bytes, once the packet is seen to come back. */
function headerBytes(packet, size, route = SHORT, options = {}) {
  const payloads = compressed(packet, route, options);
  expect(restored(payloads, route, options)).toEqual([packet]);
  return payloads[0].length - (packet.length - size);
}

function dropOf(text, options, ends = SHORT) {
  const decompressor = new Decompressor(options);
  expect(restoredBy(decompressor, [hex(text)], ends)).toEqual([]);
  return Object.keys(dropsOf(decompressor)).join();
}

describe('IPHC', () => {
  const contexts = contextsOf({ 0: '2001:db8::/64', 3: '2001:db8:ffff::7/128' });
  const inward = {
    source: ip('2001:db8:ffff::7'),
    destination: ip('2001:db8::ff:fe00:2'),
    ttl: 63,
  };

  test('takes 6 bytes for link-local IPv6 and UDP', () => {
    expect(compressed(datagram).map(toHex)).toEqual(['7e33f312c1c2aa']);
  });

  test('takes 5 bytes for an outside host that has a context, but 20 until the node knows it', () => {
    expect(headerBytes(ping(inward), 40, SHORT, { contexts })).toBe(5);
    expect(headerBytes(ping(inward), 40, { ...SHORT, knownContexts: 1 }, { contexts })).toBe(20);
  });

  test('drops a packet whose context has been deleted', () => {
    const own = contextsOf({ 0: '2001:db8::/64' });
    own.delete(0);
    expect(dropOf('7a73 3a 80000000', { contexts: own })).toBe('no_context');
  });

  test('spells out the identifier where the frame has no address', () => {
    const anonymous = { ...SHORT, source: hex('') };
    expect(headerBytes(ping(LOCAL), 40, anonymous)).toBe(5);
    expect(dropOf('7a33 3a 80000000', {}, anonymous)).toBe('malformed');
  });

  test("takes a tunnel's identifiers from the outer IPv6 header", () => {
    const outer = { source: ip('2001:db8::5'), destination: ip('2001:db8::6') };
    const inner = ping({ source: ip('fe80::5'), destination: ip('fe80::6') });
    expect(headerBytes(ipv6(outer, tunnelled(inner)), 80, SHORT, { contexts })).toBe(18 + 1 + 3);
  });

  test('leaves in line a routing header that would gain nothing', () => {
    const routed = ipv6(LOCAL, ipv6Option(43, [253, 0, 0, 0, 0, 0], raw(58, [])));
    expect(toHex(compressed(routed)[0])).toBe('7a332b3a00fd0000000000');
  });

  test('reads a fragment header with or without a length in its reserved byte', () => {
    const packet = ipv6(LOCAL, ipv6Option(44, [0, 8, 1, 2, 3, 4], raw(58, [9])));
    const payloads = ['00', '06'].map((byte) => hex(`7e33 e4 3a ${byte} 000801020304 09`));
    expect(restored(payloads)).toEqual([packet, packet]);
  });

  test('computes an elided UDP checksum only if told to, and not past a routing header', () => {
    const options = { computesChecksums: true };
    expect(dropOf('7e33 f7 12 aa')).toBe('checksum_elided');
    expect(restored([hex('7e33 f7 12 aa')], SHORT, options)).toEqual([
      ipv6(LOCAL, udp(PORTS, [0xaa])),
    ]);
    expect(dropOf('7e33 e3 06 fd0100000000 f7 12 aa', options)).toBe('checksum_elided');
  });

  test('refuses a context that cannot be', () => {
    expect(() => new Contexts().set(16, ip('::'), 64)).toThrow('0 to 15, not 16');
    expect(() => new Contexts().set(0, hex('2001'), 17)).toThrow('0 to 16 bits, not 17');
  });
});

describe('HC1', () => {
  const format = { format: 'hc1' };
  const withPan = { source: ip('fe80::23:ff:fe00:1'), destination: ip('fe80::23:ff:fe00:2') };

  test('takes 3 bytes for a link-local header, with the PAN in a short identifier', () => {
    expect(headerBytes(ping(withPan), 40, SHORT, format)).toBe(3);
    expect(headerBytes(ping(LOCAL), 40, SHORT, format)).toBe(19);
  });

  test('packs its fields without alignment', () => {
    const packet = ipv6(
      { ...withPan, tos: 0xab, flowLabel: 0x12345 },
      udp({ sourcePort: 0xf0b7 }, []),
    );
    const checksum = toHex(packet.subarray(46));
    expect(compressed(packet, SHORT, format)).toEqual([
      hex(`42 f3 a0 40 ab 12345 7 138a ${checksum}`),
    ]);
  });

  test('knows by the checksum a sender that left the PAN out', () => {
    const packet = ping(LOCAL);
    expect(restored([Uint8Array.of(0x42, 0xfc, 64, ...packet.subarray(40))])).toEqual([packet]);
  });

  test('keeps the addresses of a packet whose checksum is wrong', () => {
    expect(headerBytes(ping(withPan, 1), 40, SHORT, format)).toBe(19);
  });
});

describe('the headers before a packet', () => {
  const hop = { source: hex('0007'), destination: hex('0008') };

  test.each([
    [{ hopsLeft: 14 }, 'be 0001 0002'],
    [{ hopsLeft: 15 }, 'bf 0f 0001 0002'],
    [{ hopsLeft: 2, floods: true }, 'b2 0001 0002 5000'],
  ])('%o are %s, and give the addresses', (mesh, text) => {
    const payloads = compressed(datagram, { ...SHORT, ...mesh });
    expect(payloads).toEqual([hex(`${text} 7e33f312c1c2aa`)]);
    expect(restored(payloads, hop)).toEqual([datagram]);
  });

  test('number the broadcasts', () => {
    const [compressor, decompressor] = [new Compressor(), new Decompressor()];
    const route = { ...SHORT, hopsLeft: 3, floods: true };
    const numbers = [0, 1, 2].map(() => {
      restoredBy(decompressor, lowpan.payloadsOf(compressor.compress(datagram, route, 0)), hop);
      return decompressor.broadcastSequence;
    });
    expect(numbers).toEqual([0, 1, 2]);
    expect(decompressor.ends.source).toEqual(SHORT.source);
  });

  test.each(['f0', 'f1', 'f5f0', 'f0 b2 0001 0002 f1'])('may switch pages by %s', (pages) => {
    expect(restored([hex(`${pages} 7e33f312c1c2aa`)])).toEqual([datagram]);
  });

  test.each([
    ['', 'malformed'],
    ['3f 00', 'not_lowpan'],
    ['40 01', 'unsupported'],
    ['f1 42fc40', 'unsupported'],
    ['f2 7a333a', 'unsupported'],
    ['f1 c0300001 7a333a', 'unsupported'],
    ['5001 b2 0001 0002 7a333a', 'unsupported'],
    ['f1', 'malformed'],
    ['b2 0001', 'malformed'],
    ['b2 0001 0003 7a333a', 'other_destination'],
    ['41 60', 'malformed'],
    ['42 fd 00 40', 'unsupported'],
    ['7e33 e2 3a 05 0000000000', 'malformed'],
    ['7e33 ee 4100', 'malformed'],
    [`7e33 ${'ee7e33'.repeat(60)}`, 'too_large'],
  ])('in "%s" are dropped as %s', (text, reason) => {
    expect(dropOf(text, { accepts: (address) => address[1] === 2 })).toBe(reason);
  });
});

describe('a packet', () => {
  test('that is shorter than it says goes uncompressed', () => {
    expect(headerBytes(ping({ ...LOCAL, length: 9 }), 40)).toBe(41);
  });

  test.each([
    ['not_ipv6', ipv4({}, udp({}, packets.payload(40)))],
    ['malformed', ping({ ...LOCAL, length: 2 })],
    ['too_large', ipv6({}, udp({}, packets.payload(2000)))],
  ])('is counted as %s', (reason, packet) => {
    const compressor = new Compressor();
    expect(compressor.compress(packet, SHORT, 0)).toBe(reason);
    expect(dropsOf(compressor)).toEqual({ [reason]: 1 });
  });

  test('that the output has no room for is counted', () => {
    const decompressor = new Decompressor();
    expect(decompressor.decompress(compressed(datagram)[0], SHORT, new Uint8Array(48), 0)).toBe(0);
    expect(dropsOf(decompressor)).toEqual({ too_large: 1 });
  });
});

test('the manual lists every drop reason', () => {
  const page = readFileSync(join(projectRoot, 'docs/lowpan-format.md'), 'utf8');
  for (const reason of DROP_REASONS) expect(page).toContain(`\`${reason}\``);
});
