import { expect, test } from 'vitest';
import { Page } from '../../src/cli/status/page.ts';
import { askDaemon, runOn, untilPeersAreUp, untilProblem } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding } from '../support/needs.ts';

/** Each waits for the one before, so that feedback has its chance. */
async function sendPackets(a, b, count) {
  const [sender, receiver] = await Promise.all(
    [a, b].map((host) => host.udpSocket(host.tunnelAddress, 5001)),
  );
  for (let n = 0; n < count; n++) {
    sender.send(Buffer.alloc(64), 5001, b.tunnelAddress);
    await new Promise((resolve) => receiver.once('message', resolve));
  }
}

describeNeeding([namespaces], 'rohcd status and flows', () => {
  test('find the daemon, and tell its health by their exit status', async () => {
    const [a, b] = (await labForTest()).hosts;
    await runOn(a, 'mount --no-mtab -t tmpfs run /run');
    const rohcd = (...args) => a.spawnRohcd(args).ended;
    expect(await rohcd('status')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/no daemon is running/),
    });

    await a.startDaemon({ control: { socket: undefined }, peers: [{ ...b.asPeer, name: 'hill' }] });
    expect(await rohcd('status', 'rohc0')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/unhealthy.*error +peer hill does not answer\n +fix +check/s),
    });
    const watcher = a.spawnRohcd(['status', '--watch', '--json']);
    await watcher.waitForOutput(/"healthy":false/);
    await b.startDaemon();
    await watcher.waitForOutput(/"healthy":true/);
    await untilPeersAreUp([b], 1);
    await sendPackets(a, b, 100);

    const [status, flows, json, stranger] = await Promise.all([
      rohcd('status', '--config', a.configFile),
      rohcd('flows', '--limit', '1'),
      rohcd('flows', '--json', '--peer', 'hill'),
      rohcd('flows', '--peer', 'dale'),
    ]);
    expect(status.status).toBe(0);
    expect(status.stdout).toMatch(/^tunnel rohc0: healthy.*peer hill: up.*reliable mode/s);
    expect(status.stdout).toMatch(/sent +1\d\d packets; .*\n.*\n +headers .*% saved\)\n +wire .*%/);
    expect(flows.stdout).toMatch(/^10.0.0.1:5001 +10.0.0.2:5001 +UDP +\w\w\/R +\d+ +100 +28 /m);
    expect(JSON.parse(json.stdout).flows[0]).toMatchObject({ profile: 2, headerBytesIn: 2800 });
    expect(stranger).toMatchObject({ status: 2, stderr: expect.stringMatching(/no peer "dale"/) });
  });

  test('a reliable channel without a way back is unhealthy', async () => {
    const { hosts, bridge } = await labForTest();
    const [a, b] = hosts;
    await bridge.setChannel(b, a, { loss: 1 }, 1);
    await Promise.all(hosts.map((host) => host.startDaemon({ link: { negotiate: false } })));
    await sendPackets(a, b, 30);
    await untilProblem(a, 'no_feedback');
    expect(await askDaemon(a, 'status')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/no feedback.*rohc.mode to u/s),
    });
  });
});

test('a narrow terminal wraps a field under itself, but not inside a command', () => {
  expect(new Page(40).field('fix', 'to mend this, run "ip link set dev eth0 up" now')).toEqual([
    '  fix       to mend this, run',
    '            "ip link set dev eth0 up"',
    '            now',
  ]);
});
