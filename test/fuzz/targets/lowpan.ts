// Any bytes as a 6LoWPAN payload, a MAC frame or ZEP, which are restored or counted; and any bytes
// as a packet, which fits its frames and comes back as it was.
import assert from 'node:assert/strict';
import { Compressor } from '../../../src/codec/lowpan/compressor.ts';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { MAX_DATAGRAM } from '../../../src/codec/lowpan/dispatch.ts';
import { appendFcs, readMac } from '../../../src/codec/lowpan/mac.ts';
import { readZep, writeZep } from '../../../src/codec/lowpan/zep.ts';
import * as lowpan from '../../codec/lowpan/support.ts';
import { toHex } from '../../support/packets.ts';
import { anyOptionsRecord, event, eventsOf, Slots } from './channel.ts';

export const SCOPE = /^codec\/lowpan\/[^/]*$/;

const [PAYLOAD, PACKET, FRAME, ZEP] = [0, 1, 2, 3];
/** Of a packet: the harness sets its payload length. */
const REPAIRED = 0x04;

const contexts = lowpan.contextsOf(lowpan.PREFIXES);
const slots = new Slots(0x7e);

function settingsOf([first = 0, second = 0]) {
  const ends = [lowpan.SHORT, lowpan.LONG][(first >> 2) & 1];
  const mesh = (first & 0x18) === 0x18 && { hopsLeft: second, floods: (first & 0x20) !== 0 };
  const format = ['iphc', 'iphc', 'hc1', 'none'][first & 3];
  return {
    route: { ...ends, ...mesh, room: 116 - (second % 84) },
    options: { format, contexts, computesChecksums: first > 0x7f },
  };
}

function zepOf(frame) {
  const bytes = Uint8Array.from([...Array(32), ...frame, 0, 0]);
  writeZep({ channel: 11, device: 1, lqi: 0, counter: 0 }, frame.length + 2, 0, bytes);
  appendFcs(bytes, 32, 32 + frame.length);
  return bytes;
}

export function* seeds(random, count = 200) {
  for (let i = 0; i < count; i++) {
    const record = anyOptionsRecord(random);
    const { route, options } = settingsOf(record);
    const packet = lowpan.anyPacket(random, random.between(0, 120));
    const payloads = lowpan.compressed(packet, route, options);
    const frame = lowpan.frameOf({ ...route, version: i % 3 }, payloads[0]);
    const received = payloads.map((payload) => event(PAYLOAD, payload));
    yield [
      record,
      event(PACKET | REPAIRED, packet),
      ...received,
      event(FRAME, frame),
      event(ZEP, zepOf(frame)),
    ];
  }
}

/** Gives `payload` to a decompressor in guarded slots. Returns the packet, which may be empty. */
export function receive(decompressor, payload, ends, nowMs, room = MAX_DATAGRAM) {
  const dropped = () => Object.values(decompressor.stats.drops).reduce((a, b) => a + b);
  const before = dropped();
  const { bytes, start, end, outStart, outEnd } = slots.load(payload, room);
  const out = bytes.subarray(0, outEnd);
  const packet = slots.result(
    decompressor.decompress(bytes, ends, out, nowMs, start, end, outStart),
  );
  const isAccountedFor = packet.length > 0 || dropped() > before || decompressor.incomplete > 0;
  assert.ok(isAccountedFor, 'a frame is neither used nor counted');
  return packet;
}

export function run(records) {
  const { route, options } = settingsOf(records[0]);
  const compressor = new Compressor(options);
  const [decompressor, partner] = [new Decompressor(options), new Decompressor(options)];
  for (const { flags, nowMs, bytes } of eventsOf(records)) {
    const kind = flags & 3;
    if (kind === PAYLOAD) receive(decompressor, bytes, route, nowMs);
    else if (kind === PACKET) {
      const packet = Buffer.from(bytes);
      if (flags & REPAIRED && packet.length >= 40) packet.writeUInt16BE(packet.length - 40, 4);
      const datagram = compressor.compress(packet, route, nowMs);
      if (typeof datagram === 'string') continue;
      const payloads = lowpan.payloadsOf(datagram);
      assert.ok(
        payloads.every(({ length }) => length <= route.room),
        'a frame is too long',
      );
      const restored = payloads.map((payload) => toHex(receive(partner, payload, route, nowMs)));
      assert.equal(restored.join(''), toHex(packet), 'a packet does not come back');
    } else {
      const range = kind === ZEP ? readZep(bytes) : { start: 0, end: bytes.length };
      const frame = typeof range === 'string' ? range : readMac(bytes, range.start, range.end);
      if (typeof frame === 'string') decompressor.drop(frame);
      else receive(decompressor, bytes.subarray(frame.payloadAt, range.end), frame, nowMs);
    }
  }
  return [compressor, decompressor];
}
