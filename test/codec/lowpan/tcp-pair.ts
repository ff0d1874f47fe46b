// One direction of a link with TCPHC, which refuses to deliver anything but what was sent.
import assert from 'node:assert/strict';
import { Compressor } from '../../../src/codec/lowpan/compressor.ts';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { TcpCompressor } from '../../../src/codec/lowpan/tcphc/compressor.ts';
import { TcpDecompressor } from '../../../src/codec/lowpan/tcphc/decompressor.ts';
import { tcp } from '../rohc/tcp/segments.ts';
import { ipv6, toHex } from '../../support/packets.ts';
import { LOCAL, payloadsOf, restoredBy, SHORT } from './support.ts';

/** Its checksum is right, unless one is given. */
export const segment = (fields) => ipv6(LOCAL, tcp({ checksum: null, ...fields }));

export class TcpPair {
  delivered = 0;

  constructor() {
    this.restartSender();
    this.restartReceiver();
  }

  restartSender() {
    const firstTag = this.compressor?.stats.packets;
    this.sender = new TcpCompressor();
    this.compressor = new Compressor({ nextHeaders: [this.sender], firstTag });
  }

  restartReceiver() {
    this.receiver = new TcpDecompressor();
    this.decompressor = new Decompressor({ nextHeaders: [this.receiver] });
  }

  /** Returns what the TCP header became, if the packet is link-local. */
  send(packet, { arrives = true, acknowledged = true, nowMs = 0 } = {}) {
    const before = this.compressor.stats.headerBytesOut;
    const datagram = this.compressor.compress(packet, SHORT, nowMs);
    const payloads = payloadsOf(datagram);
    for (const restored of restoredBy(this.decompressor, arrives ? payloads : [], SHORT, nowMs)) {
      assert.equal(toHex(restored), toHex(packet), 'a wrong packet is delivered');
      this.delivered++;
    }
    if (acknowledged) datagram.acknowledge();
    const head = payloads[0].subarray(payloads.length > 1 ? 4 : 0);
    return head.slice(2, this.compressor.stats.headerBytesOut - before);
  }
}
