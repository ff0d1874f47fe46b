import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { constants } from 'node:os';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { StreamPort } from '../../src/carrier/stream-port.ts';
import { DataPath } from '../../src/daemon/attachment/data-path.ts';
import { SystemDrops } from '../../src/daemon/status/drops.ts';
import { Batch } from '../../src/io/batch.ts';
import { Random } from '../../src/lab/random.ts';
import { NATIVE } from '../../src/link/native/link.ts';
import { datagram, KEY, linkSettings, macOf, peer, voice } from '../link/segment.ts';
import { payload } from '../support/packets.ts';
import { LengthFraming, slowLine } from './line.ts';

const { EAGAIN, ENETDOWN } = constants.errno;
const until = (check) => vi.waitFor(check, { timeout: 100_000, interval: 10 });
const framesOf = (batch, first = 0) =>
  Array.from({ length: batch.count - first }, (_, slot) => batch.view(first + slot).slice());

function batchOf(...frames) {
  const batch = new Batch({ capacity: 8, maxLength: 100 });
  for (const frame of frames) batch.add(Uint8Array.from(frame));
  return batch;
}

/** A port whose stream finishes a write when the test says so. */
function openPort() {
  const writes = [];
  const stream = new Duplex({ read() {}, write: (bytes, _, done) => writes.push({ bytes, done }) });
  const port = new StreamPort(stream, new LengthFraming());
  const [received, errors] = [[], []];
  const listen = () => {
    const batch = batchOf();
    const onReadable = () => [port.receive(batch), received.push(...framesOf(batch))];
    port.listen({ onReadable, onError: (code) => errors.push(code) });
  };
  const arrive = (bytes) => [stream.push(Uint8Array.from(bytes)), nextTurn()][1];
  return { port, stream, writes, received, errors, listen, arrive };
}

const numbered = (count) => Array.from({ length: count }, (_, n) => Uint8Array.of(n >> 8, n));
const encoded = (frames) => frames.flatMap((frame) => [...new LengthFraming().encode(frame)]);

describe('a stream port', () => {
  test('writes one frame at a time, and says once when it takes the next', async () => {
    const { port, writes } = openPort();
    const batch = batchOf([1], [2, 3]);
    expect([port.send(batch), port.send(batch, 1), port.send(batch, 2)]).toEqual([1, -EAGAIN, 0]);
    const onWritable = vi.fn();
    port.whenWritable(onWritable);
    await nextTurn();
    expect(onWritable).not.toHaveBeenCalled();
    writes[0].done();
    expect(port.send(batch, 1)).toBe(1);
    writes[1].done();
    expect(onWritable).toHaveBeenCalledOnce();
    expect(writes.map(({ bytes }) => [...bytes])).toEqual([
      [0, 1, 1],
      [0, 2, 2, 3],
    ]);
  });

  test('says that it is writable only when it is, though it was when asked', async () => {
    const { port, writes } = openPort();
    const onWritable = vi.fn();
    port.whenWritable(onWritable);
    port.send(batchOf([1]));
    await nextTurn();
    expect([port.send(batchOf([2])), onWritable.mock.calls]).toEqual([-EAGAIN, []]);
    writes[0].done();
    expect(onWritable).toHaveBeenCalledOnce();
  });

  test('hands over a burst of any size, in order', async () => {
    const { port, received, listen, arrive } = openPort();
    listen();
    await arrive(encoded(numbered(3000)));
    expect([received, port.countOverruns()]).toEqual([numbered(3000), 0]);
  });

  test('keeps 1024 frames for a listener to come, and counts the rest', async () => {
    const { port, received, listen, arrive } = openPort();
    await arrive(encoded(numbered(1030)));
    listen();
    expect([received, port.countOverruns()]).toEqual([numbered(1024), 6]);
  });

  test('does not spin on a listener that takes nothing', async () => {
    const { port, arrive } = openPort();
    const onReadable = vi.fn();
    port.listen({ onReadable });
    await arrive(encoded(numbered(5)));
    expect(onReadable).toHaveBeenCalledOnce();
  });

  test('cuts a frame that is too long for its slot, and spares the next', async () => {
    const { received, listen, arrive } = openPort();
    listen();
    await arrive(encoded([payload(500), [7]]));
    expect(received).toEqual([Uint8Array.from(payload(101)), Uint8Array.of(7)]);
  });

  test.each([
    ['fails', (stream) => stream.destroy(Object.assign(new Error(), { code: 'EPIPE' })), 'EPIPE'],
    ['fails without a code', (stream) => stream.destroy(new Error()), 'EIO'],
    ['is closed under it', (stream) => stream.destroy(), 'ENETDOWN'],
    ['ends and is closed', (stream) => stream.once('end', stream.destroy).push(null), 'ENETDOWN'],
  ])('says once that its stream %s, and keeps no sender waiting', async (_, end, code) => {
    const { port, stream, errors, listen } = openPort();
    listen();
    const batch = batchOf([1], [2]);
    const outcomes = [port.send(batch)];
    port.whenWritable(() => outcomes.push(port.send(batch, 1)));
    end(stream);
    await nextTurn();
    expect([errors, outcomes]).toEqual([[code], [1, -ENETDOWN]]);
  });

  test('calls nobody once it is closed', async () => {
    const { port, stream, errors, listen } = openPort();
    listen();
    port.send(batchOf([1]));
    port.whenWritable(() => errors.push('writable'));
    port.close();
    await nextTurn();
    expect([stream.destroyed, errors]).toEqual([true, []]);
  });
});

/** Like a TUN, it keeps packets while it is paused. */
class MemoryTunnel {
  offered = [];
  delivered = [];
  #taken = 0;
  #isPaused = false;

  offer(packet) {
    this.offered.push(packet);
    this.#poll();
  }

  listen(listener) {
    this.listener = listener;
  }

  setPaused(isPaused) {
    this.#isPaused = isPaused;
    this.#poll();
  }

  receive(batch) {
    batch.count = 0;
    for (const packet of this.offered.slice(this.#taken, this.#taken + batch.capacity)) {
      batch.add(packet);
    }
    this.#taken += batch.count;
    return batch.count;
  }

  send(batch, first) {
    this.delivered.push(...framesOf(batch, first));
    return batch.count - first;
  }

  #poll() {
    setImmediate(() => {
      if (this.#isPaused || this.#taken === this.offered.length) return;
      this.listener.onReadable();
      this.#poll();
    });
  }
}

function startDataPath(stream, n, settings) {
  const tunnel = new MemoryTunnel();
  const wire = new StreamPort(stream, new LengthFraming());
  const drops = new SystemDrops(() => {});
  const path = new DataPath({
    protocol: NATIVE,
    settings: linkSettings({ carrier: 'radio', mac: macOf(n), peers: [peer(3 - n)], ...settings }),
    tunnel,
    wire,
    drops,
    onEvent() {},
  });
  onTestFinished(() => {
    path.close();
    wire.close();
  });
  const status = () => path.act((link, nowMs) => link.status(nowMs));
  return { tunnel, drops, status };
}

async function loopback() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = connect(server.address().port, '127.0.0.1');
  const [accepted] = await once(server, 'connection');
  server.close();
  return [client, accepted];
}

describe.each([
  ['a slow line that chops bytes anywhere', () => slowLine(new Random(1), 90)],
  ['TCP on loopback', loopback],
])('two data paths on %s', (_, connectEnds) => {
  async function start(settings) {
    const streams = await connectEnds();
    const ends = streams.map((stream, index) => startDataPath(stream, index + 1, settings));
    for (const { status } of ends) await until(() => expect(status().peers[0].state).toBe('up'));
    return { streams, ends };
  }

  test.each([
    ['whole', { mtu: 1500 }],
    ['in fragments', { mtu: 127 }],
    ['with a key, the guard and bundles', { mtu: 64, key: KEY, guard: true, bundleMs: 2 }],
  ])('carry a burst both ways %s, and lose none of it after the queue', async (_, settings) => {
    const { ends } = await start(settings);
    for (const [index, { tunnel }] of ends.entries()) {
      const [from, to] = [1 + index, 2 - index];
      for (let id = 0; id < 320; id++) {
        tunnel.offer(id % 8 ? voice(from, to, id) : datagram(from, to, 3 * id, { id }));
      }
    }
    for (const [from, to] of [ends, ends.toReversed()]) {
      const { delivered } = to.tunnel;
      await until(() =>
        expect(delivered.length + from.status().totals.drops.queue_delay).toBe(320),
      );
      const reasons = Object.entries(from.status().totals.drops).filter(([, count]) => count > 0);
      expect(reasons.filter(([reason]) => reason !== 'queue_delay')).toEqual([]);
      const unseen = new Set(from.tunnel.offered.map((packet) => packet.join()));
      expect(delivered.filter((packet) => !unseen.delete(packet.join()))).toEqual([]);
    }
  });

  test('count what they are given after the stream has gone', async () => {
    const { streams, ends } = await start({ mtu: 1500 });
    streams[0].destroy();
    for (let id = 0; id < 300; id++) ends[0].tunnel.offer(voice(1, 2, id));
    await until(() => expect(ends[0].drops.counts.link_down).toBeGreaterThanOrEqual(300));
  });
});
