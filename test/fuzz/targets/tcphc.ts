// Any bytes as a TCP segment, on a link that loses frames and ACKs: what arrives is delivered, and
// is what was sent. And any bytes after IPHC, to a decompressor that has those contexts.
import assert from 'node:assert/strict';
import { LOCAL, payloadsOf, SHORT } from '../../codec/lowpan/support.ts';
import { segment, TcpPair } from '../../codec/lowpan/tcp-pair.ts';
import { NOP, sack, timestamps } from '../../codec/rohc/tcp/segments.ts';
import { checksummed, ipv6, raw } from '../../support/packets.ts';
import { pick } from '../engine/mutate.ts';
import { event, eventsOf } from './channel.ts';
import { receive } from './lowpan.ts';

export const SCOPE = /^codec\/lowpan\/tcphc\//;

const IS_SEGMENT = 0x01;
const IS_LOST = 0x02;
const ACK_IS_LOST = 0x04;
/** Otherwise the harness makes it right. */
const KEEPS_CHECKSUM = 0x08;
const SENDER_RESTARTS = 0xf0;

export function* seeds(random, count = 100) {
  for (let i = 0; i < count; i++) {
    const pair = new TcpPair();
    const fields = { seq: random.int32(), ack: random.int32(), window: 1000 };
    const events = Array.from({ length: 8 }, (_, n) => {
      fields.seq += fields.size ?? 0;
      fields.ack += pick(random, [0, 48, 300]);
      fields.window -= pick(random, [0, 48]);
      fields.size = pick(random, [0, 4, 120]);
      fields.options = i % 2 ? [NOP, NOP, timestamps(100 * n, n)] : [];
      if (random.chance(0.2)) fields.options.push(NOP, NOP, sack(fields.ack + 9, fields.ack + 20));
      const packet = segment(fields);
      const fate = pick(random, [0, 0, IS_LOST, ACK_IS_LOST]);
      return [event(IS_SEGMENT | fate, packet.subarray(40)), event(0, pair.send(packet))];
    });
    yield [Uint8Array.of(0), ...events.flat()];
  }
}

export function run(records) {
  const [pair, exposed] = [new TcpPair(), new TcpPair()];
  for (const { flags, nowMs, bytes } of eventsOf(records)) {
    if (!(flags & IS_SEGMENT)) {
      receive(exposed.decompressor, Uint8Array.from([0x7e, 0x33, ...bytes]), SHORT, nowMs);
      continue;
    }
    if (bytes.length > 2000) continue;
    if (flags >= SENDER_RESTARTS) pair.restartSender();
    const isRepaired = !(flags & KEEPS_CHECKSUM) && bytes.length >= 20;
    const packet = ipv6(
      LOCAL,
      isRepaired ? checksummed(6, [...bytes].toSpliced(16, 2, 0, 0), 16) : raw(6, bytes),
    );
    const arrives = !(flags & IS_LOST);
    const before = pair.delivered;
    pair.send(packet, { arrives, acknowledged: arrives && !(flags & ACK_IS_LOST), nowMs });
    assert.equal(pair.delivered - before, Number(arrives), 'a segment that arrives is lost');
    const [first] = payloadsOf(exposed.compressor.compress(packet, SHORT, nowMs));
    receive(exposed.decompressor, first, SHORT, nowMs);
  }
  return [pair, exposed];
}
