// Ends of a channel and traffic for them. No header codec runs: a message is any bytes.
import {
  CpuBudget,
  MAX_UNIT_GROWTH,
  MemoryPool,
  PayloadCodec,
} from '../../../src/codec/payload/index.ts';
import { ipv4, udp } from '../../support/packets.ts';

export const CODERS = ['deflate', 'learned'];

export const text = (string) => Uint8Array.from(Buffer.from(string, 'latin1'));

export const packetFrom = (host, sourcePort = 5001) =>
  ipv4({ source: [10, 0, host >> 8, host & 0xff] }, udp({ sourcePort }, []));

const ANY_PACKET = packetFrom(1);

/** Telemetry that repeats itself, with a counter and a reading. */
export const reading = (i, name = 'pump') =>
  text(`{"unit":"${name}","n":${1000 + i},"level":${(i * 7) % 10},"ok":true}`);

export function createEnd(coder, { send = {}, ...settings } = {}) {
  return new PayloadCodec({
    send: { coder, histories: 'hosts', ...send },
    receive: { coder },
    seed: 0,
    pool: new MemoryPool(64 << 20),
    budget: new CpuBudget(1, () => 0),
    ...settings,
  });
}

const slot = new Uint8Array(20_000);

export function encode(end, message, nowMs, packet = ANY_PACKET, headerLength = 0, lane = 0) {
  const bytes = slot.subarray(0, 3 + message.length + MAX_UNIT_GROWTH);
  bytes.set(message, 3);
  const range = [3, 3 + message.length, headerLength];
  return bytes.slice(3, end.encoder.encode(bytes, ...range, nowMs, packet, 0, packet.length, lane));
}

export const decode = (end, unit, nowMs) => slot.slice(0, end.decoder.decode(unit, slot, nowMs));

export const takeFeedback = (end) => slot.slice(0, end.takeFeedback(slot));

export const isSame = (a, b) => Buffer.compare(a, b) === 0;

/** One direction, with a way back that loses nothing and takes no time. */
export class Pair {
  nowMs = 0;

  constructor(coder, senderSettings = {}, receiverSettings = {}) {
    this.sender = createEnd(coder, senderSettings);
    this.receiver = createEnd(coder, receiverSettings);
  }

  encode(message, ...rest) {
    return encode(this.sender, message, (this.nowMs += 20), ...rest);
  }

  decode(unit) {
    return decode(this.receiver, unit, this.nowMs);
  }

  answer() {
    this.sender.receiveFeedback(takeFeedback(this.receiver), this.nowMs);
    this.receiver.receiveFeedback(takeFeedback(this.sender), this.nowMs);
  }

  /** Returns the unit, and throws unless it was restored. */
  send(message, ...rest) {
    const unit = this.encode(message, ...rest);
    if (!isSame(this.decode(unit), message)) throw new Error('a message was not restored');
    this.answer();
    return unit;
  }

  /** Returns the last unit. */
  sendReadings(first, count, ...rest) {
    return Array.from({ length: count }, (_, i) => this.send(reading(first + i), ...rest)).at(-1);
  }
}
