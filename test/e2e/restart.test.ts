// A call that goes on while one end dies and comes back, or loses its link.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { openUdpFlow } from '../../src/lab/network/flows.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { runOn, shareKey, startAll } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding } from '../support/needs.ts';

const PORT = 7000;
const INTERVAL_MS = 20;
/** A second of the call. Counting packets, rather than time, suits a machine that stalls. */
const MOST_LOST = 1000 / INTERVAL_MS;

const hex = (bytes) => Buffer.from(bytes).toString('hex');

async function talk(sender, signal) {
  for (const { bytes } of builtInTraffic({ kind: 'g729', packets: 10_000 }, 1)) {
    if (signal.aborted) return;
    sender.send(bytes.subarray(28));
    await sleep(INTERVAL_MS);
  }
}

/** Resolves, once the call runs again, to how many of the packets from now on were lost. */
async function lossUntilSteady(sender, receiver) {
  const first = sender.sent.length;
  const arrivals = () => {
    const received = new Set(receiver.received.map(hex));
    return sender.sent.slice(first).map((payload) => (received.has(hex(payload)) ? '+' : '-'));
  };
  const steady = '+'.repeat(25);
  await waitUntil('the call to run', () => arrivals().join('').includes(steady), 50);
  return arrivals().join('').indexOf(steady);
}

/** The call's packets, as whole IP packets, that pass the host's tunnel. It outlives a restart. */
function watchTunnel(host) {
  const packets = [];
  const collect = async () => {
    for (const { bytes } of await host.takeTapped()) {
      if (bytes[0] === 0x45 && bytes[9] !== 1) packets.push(bytes);
    }
    return packets;
  };
  return { collect, attach: () => collect().then(() => host.tapTunnel()) };
}

/** The kernel's checksums judge the packets that came before a new tunnel was being watched. */
async function checksumErrors(host) {
  const lines = (await runOn(host, 'cat /proc/net/snmp'))
    .split('\n')
    .map((line) => line.split(' '));
  const counter = (group, name) => {
    const [names, values] = lines.filter(([first]) => first === `${group}:`);
    return Number(values[names.indexOf(name)]);
  };
  return counter('Ip', 'InHdrErrors') + counter('Udp', 'InCsumErrors');
}

describeNeeding([namespaces], 'a call of 50 packets a second', () => {
  test.for([
    ['default settings', () => ({})],
    ['a key and the guard', (hosts) => ({ link: { guard: true, ...shareKey(hosts) } })],
  ])('resumes within a second, with %s', async ([, changesFor], { annotate }) => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    const changes = changesFor(hosts);
    const daemons = await startAll(hosts, changes);
    const watches = hosts.map(watchTunnel);
    for (const watch of watches) await watch.attach();
    const [sender, receiver] = await openUdpFlow(a, b, PORT);
    const call = new AbortController();
    onTestFinished(() => call.abort());
    void talk(sender, call.signal);
    await lossUntilSteady(sender, receiver);

    async function restart(host) {
      await daemons[host.index].stop('SIGKILL');
      daemons[host.index] = await host.startDaemon(changes);
      const [lost] = await Promise.all([
        lossUntilSteady(sender, receiver),
        watches[host.index].attach(),
      ]);
      return lost;
    }
    async function flap(host, off, on) {
      await runOn(host, `ip link set dev eth0 ${off}`);
      const until = sender.sent.length + 25;
      await waitUntil('half a second of the call', () => sender.sent.length >= until);
      await runOn(host, `ip link set dev eth0 ${on}`);
      return lossUntilSteady(sender, receiver);
    }
    const lost = {
      receiverKilled: await restart(b),
      senderKilled: await restart(a),
      receiverDown: await flap(b, 'down', 'up'),
      senderDown: await flap(a, 'down', 'up'),
    };
    call.abort();
    await annotate(`packets lost after each: ${JSON.stringify(lost)}`);
    expect(Object.entries(lost).filter(([, count]) => count > MOST_LOST)).toEqual([]);

    const delivered = await watches[1].collect();
    const payloads = new Set(sender.sent.map(hex));
    const originals = new Map((await watches[0].collect()).map((ip) => [hex(ip.subarray(28)), ip]));
    const isWrong = (ip) => {
      const payload = hex(ip.subarray(28));
      return !payloads.has(payload) || originals.get(payload)?.equals(ip) === false;
    };
    expect(delivered.length).toBeGreaterThan(75);
    expect(delivered.filter(isWrong)).toEqual([]);
    expect(await checksumErrors(b)).toBe(0);
  });
});
