// Two hosts on a veth pair, in namespaces of their own, with a tunnel between them.
import { readFileSync } from 'node:fs';
import { configureLink } from '../../dist/lab/network/bridge.js';
import {
  type Host,
  LINK_INTERFACE,
  type Sections,
  TUNNEL_INTERFACE,
} from '../../dist/lab/network/host.js';
import { Lab, type Wiring } from '../../dist/lab/network/lab.js';
import { waitUntil } from '../../dist/lab/network/wait.js';
import { compiledPath } from '../../dist/lab/network/worker.js';
import { compile } from '../compile.ts';
import { End } from './end.ts';

/** What rohcd derives on an Ethernet. */
const TUNNEL_MTU = 1463;

export type Pair = readonly [sender: End, receiver: End];

/** Starts one end, and resolves when it is ready. */
export type Contender = (host: Host, peer: Host) => Promise<End>;

const CPUS = /Cpus_allowed_list:\s*(.*)/
  .exec(readFileSync('/proc/self/status', 'utf8'))![1]
  .split(/[,-]/);

// Both ends share one core, and the traffic has another. So the rate is set by what the two ends
// cost, and is not diluted by the cost of making and receiving the traffic.
export const [TRAFFIC_CORE, TUNNEL_CORE] = [CPUS[0], CPUS[CPUS.length - 1]];
export const ON_TRAFFIC_CORE = ['taskset', '--cpu-list', TRAFFIC_CORE];
// As batch tasks they do not interrupt each other for every frame, which two routers would not either.
const ON_TUNNEL_CORE = ['chrt', '--batch', '0', 'taskset', '--cpu-list', TUNNEL_CORE];

const VETH: Wiring = {
  async connect([a, b], mtu) {
    const far = ['peer', 'name', 'uplink', 'netns', String(b.namespace.pid)];
    await a.run(['ip', 'link', 'add', 'uplink', 'type', 'veth', ...far]);
    await Promise.all([a, b].map((host) => configureLink(host, 'uplink', mtu)));
  },
};

/** With default settings, but for `changes`. */
export function daemon(changes?: Sections): Contender {
  return async (host) => {
    host.writeConfig(changes);
    const rohcd = [process.execPath, '--trace-gc', compiledPath('cli/main.js')];
    const started = host.spawn([...ON_TUNNEL_CORE, ...rohcd, 'run', '--config', host.configFile]);
    await started.waitForOutput(/"msg":"ready"/);
    const end = new End(host, started);
    await waitUntil('the peer', async () => (await end.status()).peers[0].state === 'up', 100);
    return end;
  };
}

export const forwarder: Contender = async (host, peer) => {
  const args = [TUNNEL_INTERFACE, LINK_INTERFACE, host.mac, peer.mac];
  const started = host.spawn([...ON_TUNNEL_CORE, compile('daemon/forwarder'), ...args]);
  await started.waitForOutput(/ready/);
  const commands = [
    `address add ${host.tunnelAddress}/24 dev ${TUNNEL_INTERFACE}`,
    `link set ${TUNNEL_INTERFACE} mtu ${TUNNEL_MTU} up`,
  ];
  await host.run(['ip', '-batch', '-'], `${commands.join('\n')}\n`);
  return new End(host, started);
};

/** Gives each contender a network of its own, for as long as `use` takes. */
export async function withPairs<Result>(
  contenders: readonly Contender[],
  use: (pairs: Pair[]) => Promise<Result>,
): Promise<Result> {
  const labs: Lab<Wiring>[] = [];
  try {
    const pairs: Pair[] = [];
    for (const start of contenders) {
      const lab = await Lab.createAround(() => VETH);
      labs.push(lab);
      const [a, b] = lab.hosts;
      pairs.push(await Promise.all([start(a, b), start(b, a)]));
    }
    return await use(pairs);
  } finally {
    await Promise.all(labs.map((lab) => lab.close()));
  }
}
