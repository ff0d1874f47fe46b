// Looking at and into the daemons of a lab.
import { readFileSync, writeFileSync } from 'node:fs';
import { generateKeyText } from '../../src/config/key.ts';
import { requestStatus } from '../../src/daemon/control/client.ts';
import { PRIVATE_FOLDER } from '../../src/lab/network/namespace.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';

export const statusOf = (host) => requestStatus(host.namespace.outsidePath(host.controlSocket));

/** Runs a command that has no quoting. */
export const runOn = (host, command) => host.run(command.split(' '));

/** Runs a command of rohcd's about the host's daemon. */
export const askDaemon = (host, ...args) =>
  host.spawnRohcd([...args, '--socket', host.controlSocket]).ended;

export const logOf = (daemon) =>
  daemon.stderr
    .split('\n')
    .filter((line) => line.startsWith('{') && line.endsWith('}'))
    .map((line) => JSON.parse(line));

export const untilStatus = (host, what, holds) =>
  waitUntil(what, async () => holds(await statusOf(host)));

export const untilProblem = (host, kind) =>
  untilStatus(host, kind, ({ problems }) => problems.some((problem) => problem.kind === kind));

export function untilPeersAreUp(hosts, count = hosts.length - 1) {
  const areUp = ({ peers }) => peers.filter(({ state }) => state === 'up').length === count;
  return Promise.all(hosts.map((host) => untilStatus(host, 'the peers to be up', areUp)));
}

/** `changesFor` gives each host's configuration, or is the same for all. */
export async function startAll(hosts, changesFor = {}) {
  const changes = (host) => (typeof changesFor === 'function' ? changesFor(host) : changesFor);
  const daemons = await Promise.all(hosts.map((host) => host.startDaemon(changes(host))));
  await untilPeersAreUp(hosts);
  return daemons;
}

/** Fails unless three echo requests are answered. */
export const ping = (host, address, flags = '-q') =>
  runOn(host, `ping -c 3 -i 0.02 -w 60 ${flags} ${address}`);

/** The drop counters that are not zero. */
export async function dropsOf(host) {
  const { totals } = await statusOf(host);
  return Object.fromEntries(Object.entries(totals.drops).filter(([, count]) => count > 0));
}

/** Gives the hosts a new key, and returns the `link` section that uses it. */
export function shareKey(hosts) {
  const [file, key] = [`${PRIVATE_FOLDER}/key`, generateKeyText()];
  for (const host of hosts) writeFileSync(host.namespace.outsidePath(file), key, { mode: 0o600 });
  return { key_file: file };
}

/** A number from /proc/PID/status, such as VmRSS, which is in KiB. */
export function processFigure(daemon, name) {
  const status = readFileSync(`/proc/${daemon.child.pid}/status`, 'utf8');
  return Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(status)[1]);
}

/** The frames that cross the bridge while `action` runs. */
export async function framesDuring(lab, action) {
  await lab.bridge.startRecording();
  await action();
  return lab.bridge.stopRecording();
}
