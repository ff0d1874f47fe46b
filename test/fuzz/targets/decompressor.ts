// Any ROHC packets, with no CRC to stop them. Two decompressors get the same, among different
// filling, so that a read outside the packet or an octet left unwritten makes them disagree.
import assert from 'node:assert/strict';
import { Compressor, Decompressor } from '../../../src/index.ts';
import { Segmenter } from '../../../src/codec/rohc/framework/segments.ts';
import { ipv4, payload, udp } from '../../support/packets.ts';
import { sameBytes } from '../../support/pair.ts';
import { event, eventsOf, optionsOf, pooledCopy, Slots, withoutCrcs } from './channel.ts';
import { conversation, SEEDS } from './traffic.ts';

export const SCOPE = /^rohc\//;

const TIGHT_SLOT = 0x01;
/** The harness cuts it up, so that the CRC-32 holds. */
const IN_SEGMENTS = 0x02;
const REQUEST_MODE = 0x0c;
const LEAVE_FEEDBACK = 0x10;

const ROOM = 2048;
const TWINS = [new Slots(0x00), new Slots(0xff)];

export function* seeds(random, count = SEEDS) {
  for (let i = 0; i < count; i++) {
    const { optionsRecord, exchanges } = withoutCrcs(() => conversation(random));
    const piggybacked = ({ feedback, rohc }) => [...(random.chance(0.05) ? feedback : []), ...rohc];
    yield [optionsRecord, ...exchanges.map((exchange) => event(0, piggybacked(exchange)))];
  }
}

export function run(records) {
  const options = optionsOf(records[0]);
  const twins = TWINS.map(() => new Decompressor(options, new Compressor(options)));
  let lastMs = 0;
  withoutCrcs(() => {
    for (const { flags, nowMs, bytes } of eventsOf(records)) {
      for (const rohc of flags & IN_SEGMENTS ? segmentsOf(bytes, options) : [bytes]) {
        const [a, b] = twins.map((twin, i) => receive(twin, TWINS[i], rohc, flags, nowMs));
        assert.ok(
          a.every((part, i) => sameBytes(part, b[i])),
          'the twins disagree',
        );
      }
      lastMs = nowMs;
    }
  });
  checkRecovery(twins[0], options, lastMs);
  return twins[1];
}

function* segmentsOf(bytes, { mtu = 16, dialect }) {
  const segmenter = new Segmenter(mtu, bytes.length + 4, dialect === 'rohc-lib');
  segmenter.load(bytes, 0, bytes.length);
  const out = new Uint8Array(mtu);
  for (let length; (length = segmenter.take(out, 0)) > 0;) yield out.subarray(0, length);
}

/** Returns the packet and the feedback. */
function receive(decompressor, slots, rohc, flags, nowMs) {
  const mode = [undefined, 'u', 'o', 'r'][(flags & REQUEST_MODE) >> 2];
  if (mode) decompressor.requestMode(mode);
  const room = flags & TIGHT_SLOT ? rohc.length + 8 * (flags >> 5) : ROOM;
  const { bytes, start, end, outStart, outEnd } = slots.load(rohc, room);
  const before = decompressor.stats.packets;
  // The payload is copied in another way if it lies in an array of its own.
  const source = slots === TWINS[0] ? bytes : pooledCopy(bytes.subarray(0, outStart));
  const length = decompressor.decompress(source, bytes, nowMs, start, end, outStart, outEnd);
  const packet = slots.result(length);
  assert.ok(decompressor.stats.packets - before === Number(length > 0), 'a packet is miscounted');
  if (flags & LEAVE_FEEDBACK) return [packet];
  return [packet, slots.result(decompressor.takeFeedback(bytes, outStart, outEnd))];
}

const NEWCOMER = ipv4({ source: [203, 0, 113, 1] }, udp({}, payload(4)));

/** Whatever a context has come to hold, the IR of a new flow replaces it. */
function checkRecovery(decompressor, options, nowMs) {
  const [rohc, out] = [new Uint8Array(100), new Uint8Array(100)];
  const size = new Compressor({ ...options, mtu: undefined }).compress(NEWCOMER, rohc, nowMs);
  const length = decompressor.decompress(rohc, out, nowMs, 0, size);
  assert.ok(sameBytes(out.subarray(0, length), NEWCOMER), 'a new flow is not restored');
}
