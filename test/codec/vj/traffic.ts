// The property tests' wandering flows, as a host would send them.
import { Packet } from '../../../src/packet/packet.ts';
import { HOSTS, STACKS, transfer, wanderingFlow } from '../rohc/tcp/wandering.ts';
import { internetChecksum, u16 } from '../../support/packets.ts';

/** Reach.Tunnels: the fuzzer loads the built code, which has no enums. */
const parsed = new Packet(1);

/** Gives TCP, and UDP that has a checksum, the right one. */
export function withValidChecksum(packet) {
  parsed.parse(packet, 0, packet.length);
  const { levels, protocol, transportAt: at } = parsed;
  const checksumAt = at + (protocol === 6 ? 16 : 6);
  if (levels === 0 || (protocol !== 6 && protocol !== 17) || checksumAt + 2 > packet.length) {
    return packet;
  }
  if (protocol === 17 && packet[checksumAt] + packet[checksumAt + 1] === 0) return packet;
  const ip = packet.subarray(parsed.ipAt[levels - 1]);
  const addresses = ip[0] >> 4 === 4 ? ip.subarray(12, 20) : ip.subarray(8, 40);
  packet.set([0, 0], checksumAt);
  const covered = [...addresses, 0, protocol, ...u16(packet.length - at), ...packet.subarray(at)];
  packet.set(u16(internetChecksum(covered) || 0xffff), checksumAt);
  return packet;
}

export const pick = (random, list) => list[random.between(0, list.length - 1)];

/** Returns a function that gives the next packet of some TCP connection. */
export function anyConnection(random, port, stacks = Object.keys(STACKS)) {
  const rate = pick(random, [0.02, 0.2, 0.5]);
  const hosts = Object.values(HOSTS).filter(({ stack = 'IPv4' }) => stacks.includes(stack));
  const next = random.chance(0.5)
    ? wanderingFlow(pick(random, stacks), random, rate, port)
    : transfer(random, rate, port, pick(random, hosts));
  return () => withValidChecksum(next());
}

/** `count` packets 20 ms apart, in runs from each of `flows`. */
export function interleaved(random, flows, count) {
  let flow = flows[0];
  return Array.from({ length: count }, (_, i) => {
    if (random.chance(0.2)) flow = pick(random, flows);
    return { atMs: 20 * i, bytes: flow() };
  });
}
