import { expect, test } from 'vitest';
import {
  gre,
  ipv4,
  ipv6,
  ipv6Address,
  ipv6Option,
  payload,
  raw,
  tunnelled,
  udp,
} from '../../support/packets.ts';
import { packetFrom, Pair, text } from './ends.ts';

const cookie = (value) =>
  text(`GET / HTTP/1.1\r\nHost: example.org\r\nCookie: id=${value}\r\n\r\n`);
const SECRET = 'q8Zk2LwP0xVb7nRt';

/** How much shorter a right guess at the secret comes out than it would if that were another. */
function leak(histories, victim, guesser) {
  const [right, wrong] = [SECRET, 'M3cJ9yHd5sGu1fEa'].map((secret) => {
    const pair = new Pair('learned', { send: { histories } });
    for (let i = 0; i < 5; i++) pair.send(cookie(secret), victim);
    return pair.send(cookie(SECRET), guesser).length;
  });
  return wrong - right;
}

const inTunnel = (packet, fields = {}) => ipv4(fields, tunnelled(packet));
const laterFragment = (protocol) => ipv4({ fragment: 100 }, raw(protocol, payload(16)));

test('lengths leak within a history', () => {
  expect(leak('hosts', packetFrom(1), packetFrom(1, 6000))).toBeGreaterThan(8);
  expect(leak('flows', packetFrom(1), packetFrom(1))).toBeGreaterThan(8);
});

test.each([
  ['hosts', 'hosts', packetFrom(1), packetFrom(2)],
  ['hosts inside one tunnel', 'hosts', inTunnel(packetFrom(1)), inTunnel(packetFrom(2))],
  ["a tunnel's fragments", 'hosts', laterFragment(4), laterFragment(4)],
  ['flows', 'flows', packetFrom(1), packetFrom(1, 6000)],
  ['fragments of unknown flows', 'flows', laterFragment(17), laterFragment(17)],
])('nothing leaks between %s', (_, histories, victim, guesser) => {
  expect(leak(histories, victim, guesser)).toBe(0);
});

const exclusions = {
  excludedPorts: [80],
  excludedPrefixes: [
    { address: Uint8Array.of(172, 16, 0, 0), length: 12 },
    { address: Uint8Array.from(ipv6Address(0x100)), length: 121 },
  ],
};
const web = udp({ destinationPort: 80 }, []);
const other = udp({}, []);

test.each([
  ['to the port', true, ipv4({}, web)],
  ['from the port', true, packetFrom(1, 80)],
  [
    'to the port, with options and a wrong checksum',
    true,
    ipv4({ options: [1, 1, 1, 0], checksum: 1 }, web),
  ],
  ['to the port, after an extension header', true, ipv6({}, ipv6Option(60, payload(6), web))],
  ['to the port, inside GRE', true, ipv4({}, gre({ key: 1 }, tunnelled(ipv6({}, web))))],
  ['whose ports are in another fragment', true, laterFragment(17)],
  ['whose ports are in another IPv6 fragment', true, ipv6({}, raw(44, [17, 0, 1, 0, 0, 0, 0, 1]))],
  ['to the prefix', true, ipv4({ destination: [172, 31, 0, 1] }, other)],
  ['from the prefix, in a tunnel', true, inTunnel(ipv6({ source: ipv6Address(0x17f) }, other))],
  ['just outside the prefix', false, ipv4({ destination: [172, 32, 0, 1] }, other)],
  ['just outside the IPv6 prefix', false, ipv6({ source: ipv6Address(0x180) }, other)],
  ['that is not IP', false, Uint8Array.of(1, 2, 3)],
])('a packet %s is excluded: %s', (_, isExcluded, packet) => {
  const pair = new Pair('deflate', { send: exclusions });
  const message = new Uint8Array(100);
  expect(pair.send(message, packet).length === message.length).toBe(isExcluded);
});
