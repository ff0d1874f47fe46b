// A slow byte stream in memory, and a framing for it.
import { Duplex } from 'node:stream';

/** Each frame follows its length, in two octets. */
export class LengthFraming {
  #held = Buffer.alloc(0);

  encode(frame) {
    return Uint8Array.of(frame.length >> 8, frame.length, ...frame);
  }

  *decode(bytes) {
    this.#held = Buffer.concat([this.#held, bytes]);
    for (let end; this.#held.length >= 2; this.#held = this.#held.subarray(end)) {
      end = 2 + this.#held.readUInt16BE(0);
      if (this.#held.length < end) return;
      yield Uint8Array.from(this.#held.subarray(2, end));
    }
  }
}

/** Its two ends. Each turn of the event loop carries 1 to `mostBytes` bytes of a write. */
export function slowLine(random, mostBytes) {
  const ends = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        write: (bytes, _encoding, done) => setImmediate(carry, bytes, ends[other], done),
      }),
  );
  function carry(bytes, to, done) {
    const length = random.between(1, mostBytes);
    if (!to.destroyed) to.push(bytes.subarray(0, length));
    if (length < bytes.length) setImmediate(carry, bytes.subarray(length), to, done);
    else done();
  }
  return ends;
}
