// Two stations on a slow modem with a deep buffer.
import { Channel } from '../../src/lab/channel.ts';
import { Random } from '../../src/lab/random.ts';
import { datagram, isControl, peer, Segment } from './segment.ts';

const PING_LENGTH = 56;

class ModemSegment extends Segment {
  #air = [];

  constructor({ rateKbps = 1.2, halfDuplex = false, loss = 0, ...world }) {
    super(world);
    const model = { rateKbps, loss, delayMs: this.delayMs, queueMs: 600_000 };
    const ways = halfDuplex ? [1] : [1, 2];
    this.#air = ways.map((way) => new Channel(model, new Random(this.seed, way)));
  }

  transmit(from, frame) {
    from.sent.push(frame);
    this.#air[from.n % this.#air.length].send(frame, this.nowMs, from);
  }

  run(durationMs) {
    for (const endMs = this.nowMs + durationMs; this.nowMs < endMs;) {
      const arrivalMs = Math.min(...this.#air.map((air) => air.nextArrivalMs));
      // What a station sends in this step cannot arrive within it.
      super.run(Math.max(0, Math.min(endMs, arrivalMs, this.nowMs + 50) - this.nowMs));
      for (const air of this.#air) {
        for (let arrival; (arrival = air.receive(this.nowMs));) {
          this.stations.find((station) => station !== arrival.tag)?.receive(arrival.bytes);
        }
      }
    }
  }
}

/**
 * Starts station 1, and `headStartMs` later station 2; if that is negative, 2 goes first. Once both
 * run, 1 pings 2 for half a minute.
 */
export function pingAcrossModem(settings, { headStartMs = 0, pingMs = 5000, ...modem }) {
  const segment = new ModemSegment(modem);
  const start = (n) => segment.add(n, { peers: [peer(3 - n)], ...settings });
  const first = start(headStartMs < 0 ? 2 : 1);
  segment.run(Math.abs(headStartMs));
  const second = start(3 - first.n);
  const [a, b] = first.n === 1 ? [first, second] : [second, first];

  let answeredMs = Infinity;
  let replies = 0;
  for (let atMs = 0; atMs < 30_000; atMs += 100) {
    if (atMs % pingMs === 0) a.send(datagram(1, 2, PING_LENGTH, { id: atMs / pingMs }));
    segment.run(100);
    while (replies < b.delivered.length) b.send(datagram(2, 1, PING_LENGTH, { id: replies++ }));
    if (a.delivered.length > 0) answeredMs = Math.min(answeredMs, atMs + 100);
  }
  const controlMessages = [...a.sent, ...b.sent].filter(isControl).length;
  return { a, b, answeredMs, controlMessages };
}
