import { ModeId, type Settings } from '../options.ts';
import type { Flow } from './flow.ts';
import { FlowHash, type FlowKey } from './flow-key.ts';
import type { Predecessor } from './profile.ts';
import { CidHistory } from './reuse.ts';

const FIRST_BUCKETS = 16;
/** 2^16 over the golden ratio, which keeps the CIDs' first sequence numbers far apart. */
const SN_SPACING = 40503;

/** A compressor's flows, by key and by CID. It grows with the number of flows, not of CIDs. */
export class FlowTable {
  size = 0;
  readonly hasher = new FlowHash();

  private buckets = emptyBuckets(FIRST_BUCKETS);
  private readonly byCid: (Flow | undefined)[] = [];
  private readonly histories: (CidHistory | undefined)[] = [];
  /** No CID below this is free. */
  private searchFrom = 0;
  private startMs = NaN;
  private snSeed = 0;

  constructor(private readonly settings: Settings) {}

  /** Takes the time of the first packet, which is all that tells one run from another. */
  start(nowMs: number): void {
    if (!Number.isNaN(this.startMs)) return;
    this.startMs = nowMs;
    this.hasher.seed(nowMs);
    // Random on a real clock, as the RFCs ask, and yet 0 on a virtual one that has just started.
    this.snSeed = Math.imul(nowMs / 1000 + (nowMs % 1) * 2 ** 24, 0x9e3779b1) >>> 16;
  }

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

  /** The lowest, because low CIDs take fewer octets; but if it can, one that is soon acknowledged. */
  freeCid(nowMs: number): number {
    while (this.at(this.searchFrom)) this.searchFrom++;
    for (let cid = this.searchFrom; cid <= this.settings.maxCid; cid++) {
      if (!this.byCid.at(cid) && !this.historyAt(cid)?.delaysAcks(nowMs)) return cid;
    }
    return this.searchFrom;
  }

  /** Undefined if the decompressor can have no context there but the present flow's. */
  historyAt(cid: number): CidHistory | undefined {
    return this.histories.at(cid);
  }

  /** Readies a free CID for a flow, and returns what the decompressor may still hold there. */
  claim(cid: number): Predecessor | undefined {
    if (cid === this.histories.length) this.histories.push(this.leftByEarlierRun(cid));
    return this.histories[cid]?.predecessor;
  }

  /** Where a sequence number that the compressor generates starts: out of reach of late ACKs. */
  firstSn(cid: number): number {
    return this.histories.at(cid)?.nextSn ?? (this.snSeed + (cid + 1) * SN_SPACING) & 0xffff;
  }

  add(flow: Flow): void {
    this.byCid[flow.cid] = flow;
    if (++this.size <= this.buckets.length) return this.link(flow);
    this.buckets = emptyBuckets(4 * this.buckets.length);
    for (const each of this.all()) this.link(each);
  }

  remove(flow: Flow, nowMs: number): void {
    flow.fastPath?.forget(flow);
    const index = flow.hash & (this.buckets.length - 1);
    let before = this.buckets[index];
    if (before === flow) this.buckets[index] = flow.next;
    else {
      while (before && before.next !== flow) before = before.next;
      if (before) before.next = flow.next;
    }
    this.byCid[flow.cid] = undefined;
    (this.histories[flow.cid] ??= new CidHistory(this.firstSn(flow.cid))).add(flow.context, nowMs);
    this.searchFrom = Math.min(this.searchFrom, flow.cid);
    this.size--;
  }

  private leftByEarlierRun(cid: number): CidHistory | undefined {
    const { restarted, mode, toleratedLoss } = this.settings;
    if (!restarted) return undefined;
    const history = new CidHistory(this.firstSn(cid));
    // The rest promise nothing after loss, so ten seconds of IRs would buy them little.
    if (mode === ModeId.Reliable || toleratedLoss > 0) history.assumeEarlierRun(this.startMs);
    return history;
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
