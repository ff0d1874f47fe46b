// The traffic from which seeds are made: the property tests' flows, for every profile.
import { wanderingFlow as tcpFlow, STACKS } from '../../codec/rohc/tcp/wandering.ts';
import { MutatingFlow } from '../../codec/rohc/v1/mutating-flow.ts';
import { wanderingFlow } from '../../codec/rohc/v2/wandering.ts';
import { ipv4, payload, rtp, udp } from '../../support/packets.ts';
import { Pair } from '../../support/pair.ts';
import { pick } from '../engine/mutate.ts';
import { anyOptionsRecord, optionsOf } from './channel.ts';

function mutatingFlow(random) {
  const flow = new MutatingFlow(random.int32());
  return () => flow.next();
}

/** Steady enough for timer-based timestamps and for repairs from the time of arrival. */
function call(random) {
  let sn = random.between(0, 0xffff);
  const checksum = pick(random, [0, undefined]);
  return () => ipv4({ id: ++sn }, udp({ checksum }, rtp({ sn, ts: 160 * sn }, payload(4))));
}

/** The second between the same hosts can be replicated from the first. */
function connections(random) {
  const stack = pick(random, Object.keys(STACKS));
  const rate = pick(random, [0.02, 0.2, 0.5]);
  return [40000, 40002].map((port) => tcpFlow(stack, random, rate, port));
}

const SOURCES = [
  connections,
  (random) => [call(random)],
  ...[mutatingFlow, wanderingFlow].flatMap((flow) => [
    (random) => [flow(random)],
    (random) => [flow(random), flow(random)],
  ]),
];

/**
 * Sends some traffic over a link that loses nothing. Returns a record of options, and for each
 * packet `{ packet, rohc, feedback }`.
 */
export function conversation(random) {
  const optionsRecord = anyOptionsRecord(random);
  const pair = new Pair({ ...optionsOf(optionsRecord), mtu: undefined });
  const flows = pick(random, SOURCES)(random);
  let flow = flows[0];
  const exchanges = Array.from({ length: pick(random, [6, 12, 12, 24, 70]) }, () => {
    if (random.chance(0.15)) flow = pick(random, flows);
    const packet = flow();
    return { packet, ...pair.send(packet) };
  });
  return { optionsRecord, exchanges };
}

export const SEEDS = 300;
