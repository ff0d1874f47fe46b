import { describe, expect, test } from 'vitest';
import { esp, ipv4, udp } from '../support/packets.ts';
import { datagram, ipOf, pair, voice, wrongPackets } from './segment.ts';

test('a flow whose packets fail the header check gets an IR within a round trip', () => {
  const settings = { guard: true, negotiate: false };
  const { segment, a, b } = pair(settings, { delayMs: 50 });
  const flow = (host) => (id) => datagram(1, host, 64, { id });
  segment.repeat(0, 600, (id) => a.send(flow(2)(id)));

  // A twin of the sender puts other addresses into the context, and the sender never hears of it.
  const twin = pair(settings).a;
  twin.send(flow(77)(600));
  const { decompressor } = b.link.peers.all[0].channel.main.receiver.decoder;
  const ir = twin.sent.at(-1).subarray(14 + 5);
  expect(decompressor.decompress(ir, new Uint8Array(200), segment.nowMs)).toBe(92);
  decompressor.takeFeedback(new Uint8Array(64));

  segment.repeat(600, 700, (id) => a.send(flow(2)(id)));
  segment.run(100);
  expect(b.drops.header_check).toBe(1);
  expect(wrongPackets(a, b)).toBe(0);
  expect(b.delivered.slice(-93)).toEqual(a.offered.slice(-93));
});

test('a packet without a context takes no other of its bundle with it', () => {
  const { segment, a, b } = pair({ guard: true, negotiate: false, bundleMs: 5 });
  segment.repeat(0, 600, (index) => a.send(voice(1, 2, index)));
  b.start();
  b.clear();
  const newcomer = voice(1, 2, 0, { call: 1 });
  a.send(voice(1, 2, 600));
  a.send(newcomer);
  segment.run(100);
  expect(b.delivered).toEqual([newcomer]);
  expect(b.drops).toEqual({ no_context: 1 });
});

describe('a bundle that is short of a packet, with a tolerated loss of 16', () => {
  /** Two flows share each frame. The first loses its context, and the second cannot count its losses. */
  function afterLoss(lost) {
    const rohc = { mode: 'u', toleratedLoss: 16 };
    const { segment, a, b } = pair({ guard: true, negotiate: false, bundleMs: 5, rohc });
    const route = { source: ipOf(1), destination: ipOf(2) };
    const step = (id) => {
      a.send(ipv4({ ...route, id }, udp({}, [id])));
      a.send(ipv4({ ...route, id }, esp({ spi: 1, sn: id }, [id])));
    };
    segment.repeat(0, 70, step);
    const { decompressor } = b.link.peers.all[0].channel.main.receiver.decoder;
    decompressor.discardContext(0, segment.nowMs);
    b.clear();
    segment.loses = () => true;
    segment.repeat(70, 70 + lost, step);
    segment.loses = () => false;
    segment.repeat(70 + lost, 75 + lost, step);
    segment.run(100);
    return b.delivered.length;
  }

  test('gives the others while no more is lost', () => {
    expect(afterLoss(16)).toBe(5);
  });

  test('gives nothing that could not be checked once more is', () => {
    expect(afterLoss(17)).toBe(0);
  });
});
