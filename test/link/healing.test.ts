import { expect, test } from 'vitest';
import { datagram, pair, voice, wrongPackets } from './segment.ts';

test('a flow whose packets fail the header check gets an IR within a round trip', () => {
  const settings = { guard: true, negotiate: false };
  const { segment, a, b } = pair(settings, { delayMs: 50 });
  const flow = (host) => (id) => datagram(1, host, 64, { id });
  segment.repeat(0, 600, (id) => a.send(flow(2)(id)));

  // A twin of the sender puts other addresses into the context, and the sender never hears of it.
  const twin = pair(settings).a;
  twin.send(flow(77)(600));
  const { decompressor } = b.link.peers.all[0].channel.receiver.decoder;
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
