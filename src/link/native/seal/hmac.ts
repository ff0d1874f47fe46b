// HMAC-SHA-256 (RFC 2104) from two calls of the one-shot hash. `createHmac` would make a native
// object for each frame, and collecting those costs several times what the hashing does.
import { hash } from 'node:crypto';
import { copyBytes } from '../../../packet/bytes.ts';

const BLOCK_LENGTH = 64;
const DIGEST_LENGTH = 32;
const INNER_PAD = 0x36;
const OUTER_PAD = 0x5c;

/** As a string of octets, which unlike a Buffer needs no memory outside the heap. */
function sha256(bytes: Uint8Array): string {
  return hash('sha256', bytes, 'binary');
}

/** Authenticates one message at a time: `begin`, then `add` its parts, then `finish`. */
export class Hmac {
  private key: Uint8Array | undefined;
  /** Each begins with the padded key. */
  private inner = new Uint8Array(BLOCK_LENGTH);
  private readonly outer = new Uint8Array(BLOCK_LENGTH + DIGEST_LENGTH);
  private length = BLOCK_LENGTH;

  /** The bytes of `key` must never change. */
  begin(key: Uint8Array): void {
    this.length = BLOCK_LENGTH;
    if (key === this.key) return;
    this.key = key;
    const block = key.length > BLOCK_LENGTH ? hash('sha256', key, 'buffer') : key;
    for (let i = 0; i < BLOCK_LENGTH; i++) {
      this.inner[i] = (block[i] ?? 0) ^ INNER_PAD;
      this.outer[i] = (block[i] ?? 0) ^ OUTER_PAD;
    }
  }

  add(bytes: Uint8Array, start = 0, end = bytes.length): void {
    const at = this.length;
    this.length += end - start;
    if (this.length > this.inner.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.inner);
      this.inner = larger;
    }
    copyBytes(bytes, start, end, this.inner, at);
  }

  /** Writes the first `length` octets of the result to `out[at..)`. */
  finish(out: Uint8Array, at: number, length: number): void {
    writeOctets(
      sha256(this.inner.subarray(0, this.length)),
      DIGEST_LENGTH,
      this.outer,
      BLOCK_LENGTH,
    );
    writeOctets(sha256(this.outer), length, out, at);
  }
}

function writeOctets(octets: string, length: number, out: Uint8Array, at: number): void {
  for (let i = 0; i < length; i++) out[at + i] = octets.charCodeAt(i);
}
