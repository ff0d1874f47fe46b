// A TCP flow in which every field changes now and then, in runs as real ones do.
import { ah, gre, ipv4, ipv6, ipv6Option, payload, tunnelled } from '../../../support/packets.ts';
import {
  ACK,
  generic,
  mss,
  NOP,
  PSH,
  sack,
  SACK_PERMITTED,
  tcp,
  timestamps,
  windowScale,
} from './segments.ts';

const innerIp = (ip, f, inner) => ip({ tos: f.tos, ttl: f.ttl, df: f.df, id: f.id }, inner);
const outerIp = (f, inner) => ipv4({ tos: f.outerTos, ttl: f.outerTtl, id: f.outerId }, inner);

export const STACKS = {
  IPv4: (f) => innerIp(ipv4, f, tcp(f)),
  IPv6: (f) => innerIp(ipv6, f, tcp(f)),
  'IPv4 in IPv4': (f) => outerIp(f, tunnelled(STACKS.IPv4(f))),
  'IPv6 options': (f) =>
    innerIp(ipv6, f, f.extension ? ipv6Option(60, payload(6, f.extension), tcp(f)) : tcp(f)),
  'GRE and AH': (f) =>
    outerIp(f, gre({ sn: f.sn }, tunnelled(innerIp(ipv4, f, ah({ sn: f.sn }, tcp(f)))))),
};

/** Steps at the edges of the interpretation intervals, and far ones. */
function jump(random) {
  const size = 2 ** random.between(0, 31) * random.between(1, 3) + random.between(-2, 2);
  return random.chance(0.5) ? size : -size;
}

const pick = (random, list) => list[random.between(0, list.length - 1)];
const swap = (id) => ((id & 0xff) << 8) | ((id >> 8) & 0xff);

const ID_RULES = [
  (f) => f.counter,
  (f) => f.counter,
  (f) => swap(f.counter),
  () => 0,
  () => 77,
  (f, random) => random.int32(),
];

const OPTION_RULES = [
  () => [],
  (f) => [NOP, NOP, timestamps(f.tsval, f.tsecho)],
  (f) => [NOP, NOP, timestamps(f.tsval, f.tsecho), NOP, NOP, sack(...f.edges.slice(0, 6))],
  (f) => [sack(...f.edges)],
  (f) => [mss(f.mss), SACK_PERMITTED, timestamps(f.tsval, f.tsecho), NOP, windowScale(f.mss & 7)],
  (f) => [generic(30, f.contents), timestamps(f.tsval, f.tsecho), generic(34, [])],
  (f) => [
    generic(31, f.contents),
    generic(30, payload(3)),
    timestamps(1, 2),
    timestamps(3, f.tsval),
  ],
  (f) => [sack(...f.edges.slice(0, 2)), sack(...f.edges.slice(-2)), generic(5, f.contents)],
];

const MUTATIONS = [
  (f, random) => (f.seq += jump(random)),
  (f, random) => (f.seq = pick(random, [-2000, 2 ** 31 - 2000, 0])),
  (f, random) => (f.ack += jump(random)),
  (f, random) => (f.ack = pick(random, [-2000, 2 ** 31 - 2000, 0])),
  (f, random) => (f.size = pick(random, [0, 0, 1, 48, 64, 100])),
  (f, random) => (f.ackStep = pick(random, [0, 0, 48, 64, 1448, 65535, 70000])),
  (f, random) => (f.window += jump(random)),
  (f, random) => (f.flags = pick(random, [ACK, ACK, ACK, ACK | PSH, random.between(0, 0xfff)])),
  (f) => (f.flags = ACK),
  (f, random) => (f.urgPtr = pick(random, [0, random.int32()])),
  (f, random) => (f.tos ^= 1 << random.between(0, 7)),
  (f, random) => (f.ttl = (f.ttl + jump(random)) & 0xff),
  (f) => (f.df = !f.df),
  (f, random) => (f.counter += pick(random, [1, 3, 7, 12, jump(random)])),
  (f, random) => (f.idRule = pick(random, ID_RULES)),
  (f, random) => (f.optionRule = pick(random, OPTION_RULES)),
  (f, random) => (f.tsval += jump(random)),
  (f, random) => (f.tsecho += jump(random)),
  (f, random) => (f.mss = random.between(0, 0xffff)),
  (f, random) => (f.edges = payload(2 * random.between(1, 4)).map(() => f.ack + jump(random))),
  (f, random) => (f.contents = payload(pick(random, [2, 2, 0, 6]), random.between(0, 255))),
  (f, random) => (f.outerTos ^= 1 << random.between(0, 7)),
  (f, random) => (f.outerTtl = random.between(0, 255)),
  (f, random) => (f.outerId = pick(random, [0, random.between(1, 0xffff)])),
  (f, random) => (f.extension = random.between(0, 2)),
  (f, random) => (f.sn += jump(random)),
];

/** Steps at the edges of what the short formats carry. */
function hop(random) {
  return pick(random, [1, 1, -1]) * (2 ** random.between(0, 15) + random.between(-2, 1));
}

/** What happens in a transfer: its numbers move, and anything else is soon over. */
const TRANSFER_MUTATIONS = [
  (f, random) => (f.seq += pick(random, [hop(random), f.size * random.between(-9, 9)])),
  (f, random) => (f.ack += pick(random, [hop(random), f.ackStep * random.between(-5, 13)])),
  (f, random) => (f.size = pick(random, [0, 0, 48, 100])),
  (f, random) => (f.ackStep = pick(random, [0, 0, 48, 1448, 2896])),
  (f, random) => (f.window += hop(random)),
  (f, random) => (f.counter += random.between(0, 10)),
  (f, random) => (f[pick(random, ['tsval', 'tsecho'])] += pick(random, [hop, hop, jump])(random)),
  (f) => (f.flags ^= PSH),
  (f, random) => pick(random, MUTATIONS)(f, random),
];

/** How the hosts of a transfer send. */
export const HOSTS = {
  'counting IP-ID and timestamps': { idRule: ID_RULES[0], optionRule: OPTION_RULES[1] },
  'counting IP-ID and no options': { idRule: ID_RULES[0], optionRule: OPTION_RULES[0] },
  'random IP-ID and no options': { idRule: ID_RULES[5], optionRule: OPTION_RULES[0] },
  'zero IP-ID and timestamps': { idRule: ID_RULES[3], optionRule: OPTION_RULES[1] },
  'IPv6 and timestamps': { stack: 'IPv6', optionRule: OPTION_RULES[1] },
  'IPv6 and no options': { stack: 'IPv6', optionRule: OPTION_RULES[0] },
};

/** Like `wanderingFlow`, but keeps returning to what its host sends. */
export function transfer(random, rate, sourcePort, host = Object.values(HOSTS)[0]) {
  const packetsSinceLoss = { flags: ACK, urgPtr: 0, ...host };
  return wanderingFlow(host.stack ?? 'IPv4', random, 0, sourcePort, (f) => {
    if (f.sn === 0 || random.chance(0.2)) Object.assign(f, packetsSinceLoss);
    while (random.chance(rate)) pick(random, TRANSFER_MUTATIONS)(f, random);
  });
}

/** Returns a function that gives the next packet. `rate` is the chance of a mutation before each. */
export function wanderingFlow(stack, random, rate, sourcePort = 40000, steer = () => {}) {
  const f = { sourcePort, seq: random.int32(), ack: random.int32(), size: 48, ackStep: 0 };
  Object.assign(f, { flags: ACK, window: 502, tos: 0, ttl: 64, df: true, counter: random.int32() });
  Object.assign(f, { tsval: 1, tsecho: 1, mss: 1460, edges: [1, 2], contents: [1, 2], sn: 0 });
  Object.assign(f, { outerTos: 0, outerTtl: 64, idRule: ID_RULES[0], optionRule: OPTION_RULES[0] });
  return () => {
    while (random.chance(rate)) pick(random, MUTATIONS)(f, random);
    steer(f);
    f.counter = (f.counter + 1) & 0xffff;
    f.sn++;
    f.ack += f.ackStep;
    f.tsval += random.between(0, 2);
    f.id = f.idRule(f, random) & 0xffff;
    f.options = f.optionRule(f);
    f.checksum = random.between(0, 0xffff);
    const packet = STACKS[stack](f);
    f.seq += f.size;
    return packet;
  };
}
