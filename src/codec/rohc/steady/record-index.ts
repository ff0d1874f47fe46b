import { Rtp, RtpFlag, Udp } from '../../../packet/headers.ts';
import type { Flow } from '../framework/flow.ts';
import { Trait } from './pattern.ts';
import { type Records, Word } from './records.ts';

/** A longer chain is someone's attempt to slow the search. Flows beyond it keep to the slow path. */
const MAX_CHAIN = 8;

/** Records are named by their CID plus one, so that a new table is empty. */
const NONE = 0;
const recordOf = (name: number): number => (name - 1) * Word.Size;

/** Finds a packet's record by its addresses and ports. The chains run through the records themselves. */
export class RecordIndex {
  /** By CID. */
  readonly flows: (Flow | undefined)[] = [];
  /** Small enough to stay in the processor's cache when the records do not. */
  private buckets = new Uint16Array(1);

  constructor(private readonly records: Records) {}

  /**
   * Of the flows between these ports, the RTP stream that the packet may belong to, or else UDP's.
   * Returns the offset of its record, or −1.
   */
  find(view: DataView, udpAt: number, udpLength: number, v4: boolean): number {
    const { words } = this.records;
    const rtpAt = udpAt + Udp.Size;
    const mayBeRtp =
      udpLength > Udp.Size + Rtp.Size && (view.getUint8(rtpAt) & 0xc0) === RtpFlag.Version2;
    const ports = view.getInt32(udpAt);
    // The last word of each address; for IPv4, the only one.
    const source = view.getInt32(udpAt - (v4 ? 8 : 20));
    const destination = view.getInt32(udpAt - 4);
    const sourceWord = Word.Addresses + (v4 ? 0 : 3);
    const destinationWord = Word.Addresses + (v4 ? 1 : 7);
    let udp = -1;
    let next = this.buckets[hashOf(source, destination, ports) & (this.buckets.length - 1)];
    for (; next !== NONE; next = words[recordOf(next) + Word.Next]) {
      const at = recordOf(next);
      const traits = words[at + Word.Traits];
      if (words[at + Word.Ports] !== ports || ((traits & Trait.Ipv6) === 0) !== v4) continue;
      if (words[at + sourceWord] !== source || words[at + destinationWord] !== destination)
        continue;
      if (!(traits & Trait.Rtp)) {
        if (!mayBeRtp) return at;
        udp = at;
      } else if (mayBeRtp && words[at + Word.Ssrc] === view.getInt32(rtpAt + Rtp.Ssrc)) {
        return at;
      }
    }
    return udp;
  }

  /** Its record must have been stored. */
  add(flow: Flow): void {
    while (this.flows.length <= flow.cid) this.flows.push(undefined);
    this.flows[flow.cid] = flow;
    if (this.buckets.length < 2 * this.records.capacity) this.rehash();
    else this.link(flow.cid);
  }

  remove(cid: number): void {
    const { buckets } = this;
    const { words } = this.records;
    const at = cid * Word.Size;
    const bucket = words[at + Word.Hash] & (buckets.length - 1);
    let before = buckets[bucket];
    if (before === cid + 1) buckets[bucket] = words[at + Word.Next];
    while (before !== NONE && words[recordOf(before) + Word.Next] !== cid + 1)
      before = words[recordOf(before) + Word.Next];
    if (before !== NONE) words[recordOf(before) + Word.Next] = words[at + Word.Next];
    this.flows[cid] = undefined;
  }

  private rehash(): void {
    this.buckets = new Uint16Array(2 * this.records.capacity);
    for (const flow of this.flows) if (flow) this.link(flow.cid);
  }

  private link(cid: number): void {
    const { buckets } = this;
    const { words } = this.records;
    const at = cid * Word.Size;
    const v6 = (words[at + Word.Traits] & Trait.Ipv6) !== 0;
    const source = words[at + Word.Addresses + (v6 ? 3 : 0)];
    const hash = hashOf(source, words[at + Word.Addresses + (v6 ? 7 : 1)], words[at + Word.Ports]);
    const bucket = hash & (buckets.length - 1);
    words[at + Word.Hash] = hash;
    let chain = 0;
    for (let next = buckets[bucket]; next !== NONE; next = words[recordOf(next) + Word.Next])
      chain++;
    if (chain >= MAX_CHAIN) return;
    words[at + Word.Next] = buckets[bucket];
    buckets[bucket] = cid + 1;
  }
}

function hashOf(source: number, destination: number, ports: number): number {
  const mixed = Math.imul(source ^ Math.imul(destination, 0x85ebca6b), 0xc2b2ae35) ^ ports;
  return Math.imul(mixed ^ (mixed >>> 16), 0x9e3779b1) >>> 16;
}
