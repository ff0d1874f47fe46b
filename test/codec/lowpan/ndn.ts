// NDN packets without the code under test, and a node that sends and receives them.
import { Compressor } from '../../../src/codec/lowpan/compressor.ts';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { IcnCodec } from '../../../src/codec/lowpan/icn/codec.ts';
import { u16 } from '../../support/packets.ts';
import { payloadsOf, restoredBy } from './support.ts';

export function tlv(type, ...parts) {
  const value = parts.flatMap((part) => [...(typeof part === 'string' ? Buffer.from(part) : part)]);
  const number = (n) => (n < 253 ? [n] : [253, ...u16(n)]);
  return Uint8Array.from([...number(type), ...number(value.length), ...value]);
}

/** A path of generic components, and then any others. */
export const name = (path, ...more) =>
  tlv(
    7,
    ...path
      .split('/')
      .filter(Boolean)
      .map((text) => tlv(8, text)),
    ...more,
  );

export const NONCE = tlv(10, [1, 2, 3, 4]);
export const HOP_LIMIT = tlv(34, [255]);
export const CAN_BE_PREFIX = tlv(33);
export const NO_SIGNATURE = [tlv(22, tlv(27, [0])), tlv(23)];

export const interest = (path, ...fields) => tlv(5, name(path), ...fields, NONCE, HOP_LIMIT);
export const data = (path, ...meta) =>
  tlv(6, name(path), ...meta, tlv(21, 'abcd'), ...NO_SIGNATURE);

export class NdnNode {
  constructor(options) {
    this.codec = new IcnCodec(options);
    this.compressor = new Compressor();
    this.decompressor = new Decompressor({ pages: [this.codec] });
  }

  /** Returns the message, and the packet if `to` restores one. */
  send(packet, to, route, nowMs = 0) {
    const message = this.codec.compress(packet, route, nowMs);
    if (typeof message === 'string') return { message };
    const payloads = payloadsOf(this.compressor.carry(message, route));
    return { message, restored: to && restoredBy(to.decompressor, payloads, route, nowMs)[0] };
  }
}
