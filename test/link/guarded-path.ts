// One guarded direction, on which a test decides the fate of each frame.
import { Decompressor } from '../../src/codec/rohc/decompressor.ts';
import { checkGuarded, PLAIN_SEED } from '../../src/link/native/wire/checks.ts';
import { readU16, writeU16 } from '../../src/packet/bytes.ts';
import { ipv4, u16, udp } from '../support/packets.ts';
import { sameBytes } from '../support/pair.ts';
import { ipOf, isRohc, pair, parse } from './segment.ts';

export const LOST = [];
export const ON_TIME = [0];

export const CHANNELS = {
  negotiated: {},
  fixed: { negotiate: false },
  'one-way': { negotiate: false, rohc: { mode: 'u' } },
  broadcast: { rohc: { mode: 'u' } },
};

const idOf = (packet) => readU16(packet, packet.length - 2);

export class GuardedPath {
  /** Of each packet: its bytes, when it arrived, whether it is `due`, and when it was delivered. */
  packets = [];
  wrong = 0;
  /** The number of the next frame. */
  sequence = 0;
  /** Zeros in each packet's payload. */
  extraBytes = 0;
  /** Fields of the IP header. */
  fields = {};

  #air = [];
  #fate = () => ON_TIME;
  #firstSequence;
  #offset = 0;
  #out = new Uint8Array(4096);

  constructor(channel, settings = {}, seed = 1) {
    Object.assign(this, pair({ guard: true, ...CHANNELS[channel], ...settings }, { seed }));
    const { segment, a, b } = this;
    this.destination = channel === 'broadcast' ? [224, 0, 0, 9] : ipOf(2);
    const parameters = channel === 'broadcast' ? { mode: 'u' } : b.peer().receiving;
    // It sees the frames that will arrive, once each and in order. What it restores is due.
    this.ideal = new Decompressor(parameters);
    segment.recording = false;
    segment.loses = (frame, from) => from === a && isRohc(frame) && this.#take(frame);
    // Like the daemon's, the tunnel's queue is written out when it is full.
    const reserve = b.tunnel.reserve.bind(b.tunnel);
    b.tunnel.reserve = (count) => {
      if (!reserve(count)) b.tunnel.drain((bytes, from, to) => b.deliver(bytes.subarray(from, to)));
      return true;
    };
    b.deliver = (bytes) => {
      const packet = this.packets[idOf(bytes)];
      if (packet && sameBytes(packet.bytes, bytes)) packet.deliveredMs.push(segment.nowMs);
      else this.wrong++;
    };
  }

  /** `fate` gives the delays of a frame's copies, or is a function that does. */
  send(count, intervalMs, fate = ON_TIME) {
    this.#fate = typeof fate === 'function' ? fate : () => fate;
    for (let left = count; left > 0; left--) {
      const id = this.packets.length;
      const body = udp({}, [...new Uint8Array(this.extraBytes), ...u16(id)]);
      const bytes = ipv4(
        { source: ipOf(1), destination: this.destination, id, ...this.fields },
        body,
      );
      this.packets.push({ bytes, due: false, deliveredMs: [] });
      this.a.send(bytes);
      this.run(intervalMs);
    }
    return this;
  }

  run(durationMs) {
    const { segment } = this;
    const endMs = segment.nowMs + durationMs;
    while (this.#air[0]?.atMs <= endMs) {
      const { atMs, frame } = this.#air.shift();
      segment.run(atMs - segment.nowMs);
      this.b.receive(frame);
    }
    segment.run(endMs - segment.nowMs);
    return this;
  }

  /** Restarts the sender of a fixed channel, with a first number this far behind its next. */
  restart(behind) {
    this.#firstSequence = this.sequence - behind;
    this.a.start();
    return this;
  }

  /** Lets everything arrive, and counts what went amiss. */
  faults() {
    this.run(12_000);
    const count = (test) => this.packets.filter(test).length;
    return {
      wrong: this.wrong,
      undelivered: count(({ due, deliveredMs }) => due && deliveredMs.length === 0),
      twice: count(({ deliveredMs }) => deliveredMs.length > 1),
    };
  }

  /** The longest that a packet from number `first` on was held. */
  longestHoldMs(first = 0) {
    const delivered = this.packets.slice(first).filter(({ deliveredMs }) => deliveredMs.length > 0);
    return Math.max(...delivered.map(({ arrivedMs, deliveredMs }) => deliveredMs[0] - arrivedMs));
  }

  #take(frame) {
    const { nowMs } = this.segment;
    const view = parse(frame);
    this.#renumber(view);
    const delays = this.#fate();
    for (const delayMs of delays) {
      const atMs = nowMs + delayMs;
      this.#air.splice(this.#air.findLastIndex((each) => each.atMs <= atMs) + 1, 0, {
        atMs,
        frame,
      });
    }
    if (delays.length === 0) return true;
    const [start, end] = [view.starts[0], view.ends[0]];
    const length = this.ideal.decompress(frame, this.#out, nowMs, start, end, 0, this.#out.length);
    const packet = this.packets.at(-1);
    packet.arrivedMs = nowMs + Math.min(...delays);
    packet.due ||= sameBytes(this.#out.subarray(0, length), packet.bytes);
    return true;
  }

  #renumber({ bytes, guardAt, bodyEnd, sequence }) {
    if (this.#firstSequence !== undefined) this.#offset = this.#firstSequence - sequence;
    this.#firstSequence = undefined;
    this.sequence = sequence + this.#offset + 1;
    if (this.#offset === 0) return;
    const flags = readU16(bytes, guardAt) & 0xf000;
    writeU16(bytes, guardAt, flags | ((sequence + this.#offset) & 0xfff));
    writeU16(bytes, guardAt + 3, checkGuarded(PLAIN_SEED, bytes, guardAt, bodyEnd));
  }
}

export const NO_FAULTS = { wrong: 0, undelivered: 0, twice: 0 };
