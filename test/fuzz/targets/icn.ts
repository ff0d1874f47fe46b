// Any bytes from an NDN program, either way between two nodes: a Data comes back bit for bit, and an
// Interest with no other change than RFC 9139 allows. And any bytes on page 14.
import assert from 'node:assert/strict';
import { Askers, unwrap } from '../../../src/codec/lowpan/icn/face.ts';
import { lifetimeOf, MAX_NDN_PACKET, readPacket } from '../../../src/codec/lowpan/icn/packet.ts';
import * as ndn from '../../codec/lowpan/ndn.ts';
import { reverse, SHORT } from '../../codec/lowpan/support.ts';
import { payload, toHex, u16 } from '../../support/packets.ts';
import { pick } from '../engine/mutate.ts';
import { event, eventsOf } from './channel.ts';
import { receive } from './lowpan.ts';

export const SCOPE = /^codec\/lowpan\/icn\//;

const { name, NdnNode, tlv } = ndn;

const IS_PACKET = 0x01;
const GOES_BACK = 0x02;
const IS_LOST = 0x04;
const [LIFETIME, HOP_LIMIT] = [12, 34];
const OPTIONS = { prefixes: ['/org', '/org/example/32=x'] };

function exchange(random) {
  const some = (...fields) => fields.filter(() => random.chance(0.5));
  const path = pick(random, ['/org/a', '/b/c/d', '/org/example', '/0123456789abcdef']);
  const digest = some(tlv(pick(random, [1, 2]), payload(32)));
  const selectors = some(tlv(33), tlv(18), tlv(30, name('/h')), ndn.NONCE, tlv(12, u16(3999)));
  const interest = tlv(
    5,
    name(path, ...digest),
    ...selectors,
    ...some(ndn.HOP_LIMIT, tlv(36, 'p')),
  );
  const meta = tlv(20, ...some(tlv(24, [0]), tlv(25, u16(1000)), tlv(26, tlv(8, 'z'))));
  const info = tlv(22, tlv(27, [3]), ...some(tlv(28, pick(random, [name('/k'), tlv(29, 'd')]))));
  const content = tlv(21, payload(pick(random, [4, 200])));
  return [interest, tlv(6, name(path, ...some(tlv(8, 's'))), meta, content, info, tlv(23, 'sig'))];
}

export function* seeds(random, count = 150) {
  for (let i = 0; i < count; i++) {
    const [a, b] = [new NdnNode(OPTIONS), new NdnNode(OPTIONS)];
    const [interest, data] = exchange(random);
    const messages = [a.send(interest, b, SHORT), b.send(data, a, reverse(SHORT))];
    yield [
      Uint8Array.of(0),
      event(IS_PACKET, i % 2 ? interest : tlv(100, tlv(98, [i]), tlv(80, interest))),
      event(IS_PACKET | GOES_BACK, data),
      ...messages.map(({ message }) => event(0, message.subarray(1))),
    ];
  }
}

function checkInterest(sent, restored) {
  const kept = ({ fields }) =>
    [...fields]
      .filter(([type]) => type !== LIFETIME && type !== HOP_LIMIT)
      .map(([type, value]) => [type, toHex(value)]);
  const hopLimitOf = ({ fields }) => fields.get(HOP_LIMIT)?.[0] ?? 255;
  assert.deepEqual(kept(restored), kept(sent), 'an Interest changes');
  assert.equal(hopLimitOf(restored), hopLimitOf(sent), 'a hop limit changes');
  assert.ok(lifetimeOf(restored) <= lifetimeOf(sent), 'a lifetime grows');
}

export function run(records) {
  const [a, b, exposed] = [0, 1, 2].map(() => new NdnNode(OPTIONS));
  const askers = new Askers();
  // Each event comes a second later at least, or tables of a minute's Interests would seem to leak.
  let extraMs = 0;
  for (const { flags, bytes, ...time } of eventsOf(records)) {
    const nowMs = time.nowMs + (extraMs += 1000);
    if (!(flags & IS_PACKET)) {
      const message = Uint8Array.from([0xfe, ...bytes]);
      const packet = receive(exposed.decompressor, message, reverse(SHORT), nowMs, MAX_NDN_PACKET);
      assert.ok(
        packet.length === 0 || exposed.decompressor.page === 0 || readPacket(packet),
        'not NDN',
      );
      continue;
    }
    const packet = unwrap(bytes);
    if (typeof packet === 'string') continue;
    if (packet.isInterest) askers.add(packet, 0, nowMs);
    else askers.answer(packet, nowMs);
    exposed.send(packet.bytes, undefined, SHORT, nowMs);
    const [from, to, route] = flags & GOES_BACK ? [b, a, reverse(SHORT)] : [a, b, SHORT];
    const { message, restored } = from.send(
      packet.bytes,
      flags & IS_LOST ? undefined : to,
      route,
      nowMs,
    );
    from.codec.flows(nowMs);
    if (message === 'too_large' || flags & IS_LOST) continue;
    assert.ok(restored, 'a packet that arrives is lost');
    if (packet.isInterest) checkInterest(packet, readPacket(restored));
    else assert.equal(toHex(restored), toHex(packet.bytes), 'a Data changes');
  }
  return [a, b, exposed, askers];
}
