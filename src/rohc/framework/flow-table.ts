import type { Flow } from './flow.ts';
import { FlowHash, type FlowKey } from './flow-key.ts';
import type { Predecessor } from './profile.ts';
import { leftBy, withoutExpiredAcks } from './reuse.ts';

const FIRST_BUCKETS = 16;

/** A compressor's flows, by key and by CID. It grows with the number of flows, not of CIDs. */
export class FlowTable {
  size = 0;
  readonly hasher = new FlowHash();

  private buckets = emptyBuckets(FIRST_BUCKETS);
  private readonly byCid: (Flow | undefined)[] = [];
  private readonly predecessors: (Predecessor | undefined)[] = [];
  /** No CID below this is free. */
  private searchFrom = 0;

  /** One more than the highest CID that was ever used. */
  get cidLimit(): number {
    return this.byCid.length;
  }

  /** The first of the flows that have this hash. It has not been settled. */
  withHash(hash: number): Flow | undefined {
    let flow = this.buckets[hash & (this.buckets.length - 1)];
    while (flow !== undefined && flow.hash !== hash) flow = flow.next;
    return flow;
  }

  find(key: FlowKey): Flow | undefined {
    let flow = this.withHash(key.hash);
    while (flow && (flow.hash !== key.hash || !key.equals(flow.key))) flow = flow.next;
    return flow?.settled();
  }

  at(cid: number): Flow | undefined {
    return cid < this.byCid.length ? this.byCid[cid]?.settled() : undefined;
  }

  all(): Flow[] {
    return this.byCid.filter((flow) => flow !== undefined);
  }

  /** The lowest, because low CIDs take fewer octets. */
  freeCid(): number {
    while (this.at(this.searchFrom)) this.searchFrom++;
    return this.searchFrom;
  }

  predecessorAt(cid: number, nowMs: number): Predecessor | undefined {
    const predecessor = cid < this.predecessors.length ? this.predecessors[cid] : undefined;
    return predecessor && withoutExpiredAcks(predecessor, nowMs);
  }

  add(flow: Flow): void {
    if (flow.cid === this.byCid.length) this.predecessors.push(undefined);
    this.byCid[flow.cid] = flow;
    if (++this.size <= this.buckets.length) return this.link(flow);
    this.buckets = emptyBuckets(4 * this.buckets.length);
    for (const each of this.all()) this.link(each);
  }

  remove(flow: Flow): void {
    flow.tenant?.forget(flow);
    const index = flow.hash & (this.buckets.length - 1);
    let before = this.buckets[index];
    if (before === flow) this.buckets[index] = flow.next;
    else {
      while (before && before.next !== flow) before = before.next;
      if (before) before.next = flow.next;
    }
    this.byCid[flow.cid] = undefined;
    this.predecessors[flow.cid] = leftBy(flow, this.predecessors[flow.cid]);
    this.searchFrom = Math.min(this.searchFrom, flow.cid);
    this.size--;
  }

  private link(flow: Flow): void {
    const index = flow.hash & (this.buckets.length - 1);
    flow.next = this.buckets[index];
    this.buckets[index] = flow;
  }
}

function emptyBuckets(count: number): (Flow | undefined)[] {
  return new Array<Flow | undefined>(count).fill(undefined);
}
