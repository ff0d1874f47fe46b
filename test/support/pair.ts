// A compressor and a decompressor on virtual time, with the link between them in the test's hands.
import { Compressor, Decompressor } from '../../src/index.ts';

export const sameBytes = (a, b) => Buffer.compare(a, b) === 0;

export class Pair {
  nowMs = 0;
  /** Between two packets. */
  intervalMs = 20;
  /** How many packets are sent before feedback arrives. */
  feedbackLag = 0;
  /** Of the packets that were not lost. */
  undelivered = 0;
  wrong = 0;

  #buffer = new Uint8Array(70_000);
  #inFlight = [];

  constructor(options = {}, decompressorOptions = options) {
    this.compressor = new Compressor(options);
    this.decompressor = new Decompressor(decompressorOptions);
  }

  compress(packet) {
    return this.#taken(this.compressor.compress(packet, this.#buffer, this.nowMs));
  }

  /** The packet; empty if there is none. */
  decompress(rohc) {
    return this.#taken(this.decompressor.decompress(rohc, this.#buffer, this.nowMs));
  }

  takeFeedback() {
    return this.#taken(this.decompressor.takeFeedback(this.#buffer));
  }

  /** Sends one packet, and returns `{ rohc, headerSize, restored, feedback }`. */
  send(packet, { lost = false, feedbackLost = false } = {}) {
    this.nowMs += this.intervalMs;
    const rohc = this.compress(packet);
    const headerSize = this.#headerSize();
    const restored = lost ? undefined : this.decompress(rohc);
    if (restored?.length === 0) this.undelivered++;
    else if (restored && !sameBytes(restored, packet)) this.wrong++;

    const feedback = this.takeFeedback();
    this.#inFlight.push(feedbackLost ? undefined : feedback);
    while (this.#inFlight.length > this.feedbackLag) {
      const arrived = this.#inFlight.shift();
      if (arrived?.length > 0) this.compressor.receiveFeedback(arrived, this.nowMs);
    }
    return { rohc, headerSize, restored, feedback };
  }

  /** Sends `packetAt(from)` to `packetAt(to - 1)`, and returns what `send` did for each. */
  sendRange(packetAt, from, to, fate) {
    return Array.from({ length: to - from }, (_, i) => this.send(packetAt(from + i), fate));
  }

  get faults() {
    return { undelivered: this.undelivered, wrong: this.wrong };
  }

  #headerBytes = 0;

  #headerSize() {
    const before = this.#headerBytes;
    this.#headerBytes = this.compressor.stats.headerBytesOut;
    return this.#headerBytes - before;
  }

  #taken(length) {
    return this.#buffer.slice(0, length);
  }
}

export const NO_FAULTS = { undelivered: 0, wrong: 0 };
