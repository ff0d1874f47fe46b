// Nodes with and without SFHC on one channel, on virtual time. Each has a MAC that acknowledges,
// tries a frame four times, and drops a frame that has the sequence number of its sender's last.
import { formatAddress, shortAddress } from '../../../src/codec/lowpan/address.ts';
import { readMac } from '../../../src/codec/lowpan/mac.ts';
import { Sfhc } from '../../../src/codec/lowpan/sfhc/node.ts';
import { toHex } from '../../support/packets.ts';
import { frameOf } from './support.ts';

const PAN = 0x23;
const out = new Uint8Array(256);

export const isControl = (frame) =>
  (frame[0] & 7) === 4 && frame[0] >> 6 === 3 && (frame[1] & 3) === 3;

export class Radio {
  nowMs = 0;
  nodes = new Map();
  /** Every frame on the air but ACKs. */
  air = [];
  /** Frames that a node took as its own, though they were not what was sent to it. */
  wrong = [];
  /** Whether a frame, or with no frame an ACK, gets from one node to another. */
  reaches = () => true;

  constructor(addresses) {
    for (const address of addresses) this.start(address);
  }

  /** Starts a node, or restarts it. */
  start(address, { hasScheme = true, ...options } = {}) {
    const sfhc = hasScheme ? new Sfhc({ address, pan: PAN, ...options }) : undefined;
    this.nodes.set(address, { address, sfhc, last: new Map(), delivered: 0 });
  }

  flow(from, to) {
    const neighbour = formatAddress(shortAddress(to));
    const flows = this.nodes.get(from).sfhc.flows(this.nowMs);
    return flows.find((flow) => flow.direction === 'out' && flow.neighbour === neighbour);
  }

  /** Sends one packet, and returns the header bytes of its last transmission. */
  send(from, to, payload = [0x7a, from & 0xff], stepMs = 100) {
    const { sfhc } = this.nodes.get(from);
    const [source, destination] = [from, to].map(shortAddress);
    const ackWanted = to !== 0xffff;
    const sequence = sfhc.nextSequence(destination);
    const plain = frameOf({ source, destination, pan: PAN, sequence, ackWanted }, payload);
    let frame;
    for (let tries = ackWanted ? 4 : 1, isDone = false; tries > 0 && !isDone; tries--) {
      frame = out.slice(0, sfhc.compress(plain, out, this.nowMs));
      isDone = this.transmit(from, frame, plain).includes(sequence);
      sfhc.report(isDone, this.nowMs);
    }
    this.wait(stepMs);
    return frame.length - payload.length + 1;
  }

  sendMany(from, to, count) {
    return Array.from({ length: count }, () => this.send(from, to));
  }

  wait(ms) {
    const endMs = this.nowMs + ms;
    for (;;) {
      const nodes = [...this.nodes.values()].filter(({ sfhc }) => sfhc);
      const dueMs = Math.min(...nodes.map(({ sfhc }) => sfhc.deadlineMs));
      this.nowMs = Math.max(this.nowMs, Math.min(dueMs, endMs));
      if (dueMs > endMs) return;
      for (const { address, sfhc } of nodes) {
        const length = sfhc.takeControl(out, this.nowMs);
        if (length > 0) this.transmit(address, out.slice(0, length));
      }
    }
  }

  /** Returns the sequence numbers of the ACKs that come back. */
  transmit(from, frame, plain) {
    this.air.push(frame);
    return [...this.nodes.values()].flatMap((node) => {
      if (node.address === from || !this.reaches(from, node.address, frame)) return [];
      const length = node.sfhc?.decompress(frame, out, this.nowMs);
      if (typeof length === 'string' || length === 0) return [];
      const heard = node.sfhc ? out.subarray(0, length) : frame;
      const mac = readMac(heard);
      if (typeof mac === 'string') return [];
      const to = (mac.destination[0] << 8) | mac.destination[1];
      if (to !== node.address && to !== 0xffff) return [];
      if (!plain || toHex(heard) !== toHex(plain)) this.wrong.push(toHex(frame));
      if (node.last.get(from) !== mac.sequence) node.delivered++;
      node.last.set(from, mac.sequence);
      return mac.ackWanted && this.reaches(node.address, from) ? [mac.sequence] : [];
    });
  }
}
