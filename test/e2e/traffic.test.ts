// Real programs through two real daemons on default settings.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { countDelivery } from '../../src/lab/network/observation.ts';
import { openUdpFlow } from '../../src/lab/network/flows.ts';
import { Lab } from '../../src/lab/network/lab.ts';
import { isProbe } from '../../src/lab/network/probe.ts';
import { PRIVATE_FOLDER } from '../../src/lab/network/namespace.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { namespaces, startPair } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

const median = (values) => values.toSorted((x, y) => x - y)[values.length >> 1];
const isRohc = ({ etherType }) => etherType === 0x8888 || etherType === 0x8889;

/** The usual length of the frames that carry an observation's packets, less Ethernet's header. */
function usualLength({ frames }) {
  const carriers = frames.filter(
    (frame) => frame.etherType === 0x8888 && !frame.packets.some(({ bytes }) => isProbe(bytes)),
  );
  return median(carriers.map(({ bytes }) => bytes.length - 14));
}

function expectAllDelivered(observation, port, atLeast) {
  const delivery = countDelivery(observation, port);
  expect(delivery.sent).toBeGreaterThanOrEqual(atLeast);
  expect(delivery).toMatchObject({ delivered: delivery.sent, wrong: 0 });
}

describeNeeding([namespaces], 'two daemons on default settings', () => {
  let lab, a, b, meter;

  beforeAll(async () => {
    lab = await Lab.create();
    ({ a, b, meter } = await startPair(lab));
  });
  afterAll(() => lab?.close());

  const listensOn = (host, port) =>
    waitUntil(
      `port ${port}`,
      async () => (await host.run(['ss', '-Hlntu', `sport = ${port}`])) !== '',
    );

  describeNeeding([program('ping')], 'ping', () => {
    test.each([
      ['-4', 'tunnelAddress', 56],
      ['-6', 'tunnelAddress6', 56],
      ['-4', 'tunnelAddress', 4000],
      ['-6', 'tunnelAddress6', 4000],
    ])('%s to the %s with %i bytes is answered, in ROHC frames', async (family, address, size) => {
      const ping = [
        'ping',
        family,
        '-c',
        '10',
        '-i',
        '0.02',
        '-w',
        '60',
        '-s',
        `${size}`,
        b[address],
      ];
      const { result, forward } = await meter.measure({}, () => a.run(ping));
      expect(result).toMatch(/ 1\d received/);
      expect(result).not.toMatch(/wrong data|DUP/);
      expect(forward.delivered).toEqual(forward.sent);
      expect(forward.frames.filter(isRohc).length).toBeGreaterThanOrEqual(10);
    });
  });

  describeNeeding([program('mgen')], 'mgen', () => {
    test("the testbed's flow arrives whole, with short headers", async () => {
      const receiver = b.spawn(['mgen', 'flush', 'event', 'LISTEN UDP 5002']);
      await listensOn(b, 5002);
      const flow = `ON 1 UDP SRC 5001 DST ${b.tunnelAddress}/5002 PERIODIC [200 64] TOS 0x28 COUNT 200`;
      const { forward } = await meter.measure({}, async () => {
        const sender = a.spawn(['mgen', 'event', flow]);
        await receiver.waitForOutput(/RECV .* seq>199 /);
        await sender.stop();
      });
      expect((await receiver.stop()).stdout.match(/ RECV /g)).toHaveLength(200);
      expectAllDelivered(forward, 5002, 200);
      // The socket is not connected, so its IP-ID jumps and takes a few bits more.
      expect(usualLength(forward)).toBeLessThanOrEqual(64 + 8);
    });
  });

  describeNeeding([program('sipp')], 'sipp', () => {
    test('a call is set up, carries RTP both ways, and ends', async () => {
      const scenario = `${PRIVATE_FOLDER}/call.xml`;
      const { stdout: builtIn } = await a.spawn(['sipp', '-sd', 'uac_pcap']).ended;
      const shortened = builtIn
        .replaceAll('"pcap/', '"/usr/share/sip-tester/')
        .replace('milliseconds="8000"', 'milliseconds="2000"')
        .replace('milliseconds="1000"', 'milliseconds="200"');
      writeFileSync(a.namespace.outsidePath(scenario), shortened);
      const sipp = (host, ...args) => [
        ...['sipp', '-nostdin', '-m', '1', '-i', host.tunnelAddress, '-mi', host.tunnelAddress],
        ...['-p', '5060', '-mp', '6000', ...args],
      ];

      const callee = b.spawn(sipp(b, '-sn', 'uas', '-rtp_echo'));
      await listensOn(b, 5060);
      const call = () => a.run(sipp(a, '-sf', scenario, b.tunnelAddress));
      const { result, forward, reverse } = await meter.measure({}, call);
      await callee.stop('SIGKILL');

      expect(result).toMatch(/Successful call +\| +\d+ +\| +1 /);
      for (const direction of [forward, reverse]) {
        expect(countDelivery(direction, 6000).sent).toBeGreaterThan(20);
        expect(direction.delivered).toEqual(direction.sent);
        // 30 ms of G.711, and fewer bytes than the RTP header alone.
        expect(usualLength(direction)).toBeLessThan(240 + 12);
      }
    });
  });

  describeNeeding([program('iperf3')], 'iperf3', () => {
    test.each([
      ['IPv4', 'tunnelAddress', []],
      ['IPv6, in reverse', 'tunnelAddress6', ['--reverse']],
    ])('transfers by TCP over %s', async (_, address, flags) => {
      const server = b.spawn(['iperf3', '--server', '--one-off']);
      await listensOn(b, 5201);
      const client = ['iperf3', '--json', '--bytes', '8M', ...flags, '--client', b[address]];
      const { end } = JSON.parse(await a.run(client));
      await server.succeeded();
      // The sender stops the count while the last of its buffer is still on the way.
      expect(end.sum_received.bytes).toBeGreaterThan(2_000_000);
    });
  });

  test.each([
    [4, 28],
    [6, 48],
  ])(
    'IPv%i: UDP payloads of 0 to 70 bytes and of the full MTU arrive bit for bit',
    async (version, headers) => {
      const [{ mtu }] = JSON.parse(await a.run(['ip', '-json', 'link', 'show', 'rohc0']));
      const [sender, receiver] = await openUdpFlow(a, b, 7000 + version, version);
      // The first packet of a flow is its longest, so the full size comes first as well as last.
      const lengths = [mtu - headers, ...Array(71).keys(), mtu - headers];
      const { forward } = await meter.measure({}, async () => {
        for (const length of lengths) {
          sender.send(randomBytes(length));
          await waitUntil(
            `${length} bytes`,
            () => receiver.received.length === sender.sent.length,
            1,
          );
          // Headers shrink a round trip after the first, and a daemon's first measure of that is long.
          await sleep(20);
        }
      });
      expect(receiver.received).toEqual(sender.sent);
      expect(forward.delivered).toEqual(forward.sent);
      expect(forward.sent.filter((packet) => packet.length === mtu)).toHaveLength(2);
      const padded = forward.frames.filter((frame) => isRohc(frame) && frame.bytes.length < 60);
      expect(padded.length).toBeGreaterThan(30);
    },
  );

  test.each([
    ['testbed', 64, 7010],
    ['g729', 20, 7012],
  ])(
    'a steady %s flow has headers of 4 bytes, UDP checksum included',
    async (kind, payload, port) => {
      const [sender] = await openUdpFlow(a, b, port);
      const { forward } = await meter.measure({}, () =>
        sender.play({ kind, packets: 150, intervalMs: 10 }, 1),
      );
      expectAllDelivered(forward, port, 150);
      const rohcLength = ({ etherType, bytes }) =>
        etherType === 0x8888 ? bytes.length - 14 : bytes[14];
      expect(median(forward.frames.filter(isRohc).map(rohcLength))).toBe(payload + 4);
    },
  );

  test('frames from another sender are ignored, even copies of the frames of the peer', async () => {
    const [sender] = await openUdpFlow(a, b, 7020);
    const genuine = await meter.measure({}, () =>
      sender.play({ kind: 'testbed', packets: 5, intervalMs: 1 }, 1),
    );
    const copies = genuine.forward.frames.filter(isRohc).map(({ bytes }) => Buffer.from(bytes));
    const deliveredFrom = async (mac) => {
      for (const frame of copies) frame.write(mac.replaceAll(':', ''), 6, 'hex');
      const { forward } = await meter.measure({}, () => lab.bridge.inject(b, copies));
      return forward.delivered.filter((packet) =>
        sender.sent.some((payload) => packet.includes(payload)),
      );
    };
    expect(await deliveredFrom('02:00:00:00:00:99')).toEqual([]);
    // The same frames do count when they bear the peer's address.
    expect(await deliveredFrom(a.mac)).not.toEqual([]);
  });
});
