// A daemon of the release and one of today carry real traffic, and then report on it alike.
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { openUdpFlow, transferByTcp } from '../../src/lab/network/flows.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { ping, shareKey, statusOf, untilPeersAreUp, untilStatus } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { program } from '../support/needs.ts';
import { describeRelease, expectAllAmong, expectKept, fieldsOf, release, today } from './builds.ts';

/** The first host runs the release. `changesFor` is given a host and its neighbour. */
async function startBoth({ hosts }, changesFor) {
  const start = async (build, index) => {
    const host = hosts[index];
    host.writeConfig(changesFor(host, hosts[1 - index]));
    const daemon = host.spawn([process.execPath, build.cli, 'run', '--config', host.configFile]);
    await daemon.waitForOutput(/"msg":"ready"/);
  };
  await Promise.all([release, today].map(start));
  await untilPeersAreUp(hosts.slice(0, 2));
}

async function expectTrafficBothWays([a, b]) {
  for (const [from, to] of [
    [a, b],
    [b, a],
  ]) {
    await ping(from, to.tunnelAddress, '-s 1200');
    expect(await transferByTcp(from, to, 5000, 30_000)).toBe(true);
    const [sender, receiver] = await openUdpFlow(from, to, 7000 + from.index);
    for (let n = 0; n < 30; n++) sender.send(Buffer.alloc(40, n));
    await waitUntil('the datagrams', () => receiver.received.length === 30);
    expect(Buffer.concat(receiver.received)).toEqual(Buffer.concat(sender.sent));
    const { headerBytesIn, headerBytesOut } = (await statusOf(from)).totals;
    expect(headerBytesOut).toBeLessThan(headerBytesIn);
  }
}

/** The content type, each metric's type, and each series. Both hosts call their peer the same. */
async function metricsOf(host) {
  const socket = await host.connect('127.0.0.1', 9888);
  socket.write('GET /metrics HTTP/1.0\r\n\r\n');
  const [head, body] = (await text(socket)).split('\r\n\r\n');
  const lines = body.split('\n').filter((line) => line && !line.startsWith('# HELP'));
  const series = lines.map((line) => {
    if (line.startsWith('#')) return line;
    const labels = line.match(/\w+="[^"]*"/g) ?? [];
    expect(line).toMatch(/ [\d.e+-]+$/);
    return [/^\w+/.exec(line)[0], ...labels.sort()].join(' ').replace(/version="[^"]*"/, 'version');
  });
  return [/^content-type:.*/im.exec(head)[0], ...series];
}

/** What a build's command prints of a host's daemon. Its status is 1 if that is unhealthy. */
async function ask(build, host, ...args) {
  const command = [process.execPath, build.cli, ...args, '--socket', host.controlSocket];
  return (await host.spawn(command).ended).stdout;
}

async function expectSameFields([a, b], command) {
  const answers = await Promise.all([
    ask(release, a, command, '--json'),
    ask(today, b, command, '--json'),
  ]);
  expectAllAmong(...answers.map((answer) => fieldsOf(JSON.parse(answer))));
}

describeRelease(
  "the release's daemon and today's",
  () => {
    test('talk with default settings, and today has every JSON field and metric', async () => {
      const lab = await labForTest();
      const { hosts } = lab;
      await startBoth(lab, (_, peer) => ({
        // The second never answers, so that there is a problem to report.
        peers: [
          { ...peer.asPeer, name: 'there' },
          { address: '192.0.2.99', name: 'gone', routes: ['10.9.0.0/16'] },
        ],
        metrics: { enabled: true },
      }));
      await expectTrafficBothWays(hosts);
      const hasProblem = ({ problems }) => problems.length > 0;
      await Promise.all(hosts.map((host) => untilStatus(host, 'a problem', hasProblem)));
      await expectSameFields(hosts, 'status');
      await expectSameFields(hosts, 'flows');
      expectAllAmong(...(await Promise.all(hosts.map(metricsOf))));

      // After an upgrade, the new command meets the old daemon until that is restarted.
      const shown = await Promise.all(
        ['status', 'flows'].map((name) => ask(today, hosts[0], name)),
      );
      expect(shown[0]).toContain('there');
      expect(shown[1]).toContain(hosts[1].tunnelAddress);
      expect(shown.join()).not.toMatch(/undefined|NaN/);
    });

    test('talk over UDP at a small MTU, with bundles and a key', async () => {
      const lab = await labForTest({ mtu: 300 });
      const link = { carrier: 'udp', bundle_ms: 5, ...shareKey(lab.hosts) };
      await startBoth(lab, (_, { linkAddress }) => ({ link, peers: [{ address: linkAddress }] }));
      await expectTrafficBothWays(lab.hosts);
      await expectSameFields(lab.hosts, 'status');
    });

    test('discover each other behind TAPs, and broadcast, with the guard and a key', async () => {
      const lab = await labForTest();
      const link = { guard: true, ...shareKey(lab.hosts) };
      // With a second peer, ARP takes the broadcast channel.
      const peers = [{ mac: '02:00:00:00:00:63' }];
      const discovery = { enabled: true };
      await startBoth(lab, () => ({ tunnel: { mode: 'tap' }, link, peers, discovery }));
      await expectTrafficBothWays(lab.hosts);
    });

    test('`testbed --json` prints every field', async () => {
      const flags = '--json --bridge built-in --packets 40 --interval-ms 5 --loss 10%'.split(' ');
      await expectKept(async (build) => fieldsOf(JSON.parse(await build.run('testbed', ...flags))));
    });
  },
  [namespaces, program('ping')],
);
