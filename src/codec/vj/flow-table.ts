import type { Flow, FlowInfo, FlowKey } from './flow.ts';

/** From this many packets on, a flow is established. */
const ESTABLISHED_PACKETS = 16;
/** The silence after which a flow gives way to a new one. */
const YOUNG_GRACE_MS = 1000;
const ESTABLISHED_GRACE_MS = 5000;
/** The flows that are compared to find the one that gives way. */
const SAMPLE = 16;

/** V8 keeps so many bits unboxed on every machine. */
const indexOf = (hash: number): number => hash >> 2;

/**
 * Which flow has which CID. A new flow takes a free CID, or else that of the flow that has been
 * silent longest, but never of one that is still talking: with more flows than CIDs, some travel
 * uncompressed and the rest keep their contexts (RFC 2507 §1).
 */
export class FlowTable<F extends Flow> {
  private readonly byCid: F[] = [];
  /** One flow to a hash, so that no choice of flows makes a search long. */
  private readonly byHash = new Map<number, F>();
  private hand = 0;

  constructor(
    private readonly maxCid: number,
    private readonly create: (cid: number) => F,
  ) {}

  at(cid: number): F | undefined {
    return this.byCid[cid];
  }

  find(key: FlowKey): F | undefined {
    const flow = this.byHash.get(indexOf(key.hash));
    return flow && key.equals(flow.key) ? flow : undefined;
  }

  /** Gives a CID of at most `maxCid` to a flow that has none, if one can be had. */
  open(key: FlowKey, nowMs: number, maxCid = this.maxCid): F | undefined {
    const { byCid } = this;
    const cids = Math.min(maxCid, this.maxCid) + 1;
    let flow = this.byHash.get(indexOf(key.hash));
    if (flow) {
      if (flow.cid >= cids || !givesWay(flow, key, nowMs)) return undefined;
    } else if (byCid.length < cids) {
      byCid.push((flow = this.create(byCid.length)));
    } else {
      flow = this.longestSilent(key, nowMs, cids);
      if (!flow) return undefined;
    }
    flow.reset();
    this.rekey(flow, key);
    return flow;
  }

  /** Lets a flow go on under another key. Returns false if that key's hash is taken. */
  rekey(flow: F, key: FlowKey): boolean {
    const { byHash } = this;
    if ((byHash.get(indexOf(key.hash)) ?? flow) !== flow) return false;
    if (flow.key.length > 0) byHash.delete(indexOf(flow.hash));
    flow.setKey(key);
    byHash.set(indexOf(key.hash), flow);
    return true;
  }

  describe(): FlowInfo[] {
    return this.byCid.map((flow) => flow.describe());
  }

  private longestSilent(key: FlowKey, nowMs: number, cids: number): F | undefined {
    let found: F | undefined;
    for (let i = Math.min(SAMPLE, cids); i > 0; i--) {
      const flow = this.byCid[(this.hand = (this.hand + 1) % cids)];
      if ((!found || flow.lastUsedMs < found.lastUsedMs) && givesWay(flow, key, nowMs))
        found = flow;
    }
    return found;
  }
}

function givesWay(flow: Flow, key: FlowKey, nowMs: number): boolean {
  const graceMs = flow.packets < ESTABLISHED_PACKETS ? YOUNG_GRACE_MS : ESTABLISHED_GRACE_MS;
  if (nowMs - flow.lastUsedMs < graceMs) return false;
  // If the new flow's full header is lost, only a checksum keeps its packets from the old headers.
  return flow.headerHash === key.headerHash || flow.checksum !== key.checksum;
}
