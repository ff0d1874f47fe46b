// The kernel's TCP, with SACK and ECN, through two real daemons that lose 5% of frames each way.
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { countDelivery } from '../../src/lab/network/observation.ts';
import { Lab } from '../../src/lab/network/lab.ts';
import { namespaces, startPair } from '../support/lab.ts';
import { describeNeeding } from '../support/needs.ts';

const LOSSY = { forward: { loss: 0.05 }, reverse: { loss: 0.05 }, seed: 1 };

const isEcnCapable = (packet) => (packet[1] & 0x03) !== 0;
/** Linux puts a SACK option (kind 5) after the timestamps and two NOPs. */
const hasSack = (packet) => packet[32] >> 4 > 8 && packet.readUIntBE(52, 3) === 0x010105;

describeNeeding([namespaces], 'TCP at 5% loss', () => {
  let lab, a, b, meter;

  beforeAll(async () => {
    lab = await Lab.create();
    ({ a, b, meter } = await startPair(lab));
    for (const host of [a, b]) await host.run(['tee', '/proc/sys/net/ipv4/tcp_ecn'], '1');
  });
  afterAll(() => lab?.close());

  /** Runs `talk` against an echo server, and checks both directions packet by packet. */
  async function expectExact(port, talk) {
    const server = await b.listen(b.tunnelAddress, port);
    server.on('connection', (socket) => socket.setNoDelay().pipe(socket));
    const connect = async () => (await a.connect(b.tunnelAddress, port)).setNoDelay();
    const { forward, reverse } = await meter.measure(LOSSY, () => talk(connect));
    for (const direction of [forward, reverse]) {
      const delivery = countDelivery(direction, port);
      expect(delivery).toMatchObject({ withheld: 0, undelivered: 0, wrong: 0 });
      expect(delivery.arrived).toBeGreaterThan(0);
    }
    expect(forward.sent.some(isEcnCapable)).toBe(true);
    return { forward, reverse };
  }

  async function expectEcho(socket, bytes) {
    const message = randomBytes(bytes);
    socket.write(message);
    let echo = Buffer.alloc(0);
    for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
      echo = Buffer.concat([echo, chunk]);
      if (echo.length >= bytes) break;
    }
    expect(echo.equals(message)).toBe(true);
  }

  async function hangUp(socket) {
    socket.end();
    expect(await buffer(socket)).toHaveLength(0);
  }

  test('a bulk transfer is exact, and recovers by SACK', async () => {
    const { reverse } = await expectExact(5300, async (connect) => {
      const socket = await connect();
      await expectEcho(socket, 500_000);
      await hangUp(socket);
    });
    expect(reverse.delivered.some(hasSack)).toBe(true);
  });

  test('an interactive session is exact', async () => {
    await expectExact(5301, async (connect) => {
      const socket = await connect();
      for (let turn = 0; turn < 60; turn++) await expectEcho(socket, 16 + turn);
      await hangUp(socket);
    });
  });

  test('many short connections are exact', async () => {
    await expectExact(5302, (connect) =>
      Promise.all(
        Array.from({ length: 40 }, async () => {
          const socket = await connect();
          await expectEcho(socket, 200);
          await hangUp(socket);
        }),
      ),
    );
  });
});
