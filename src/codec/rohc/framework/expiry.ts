import type { Settings } from '../options.ts';
import type { Flow } from './flow.ts';
import type { FlowTable } from './flow-table.ts';

/** Without `idleTimeoutMs`: the silence after which a context goes if CIDs are scarce, or anyway. */
const SHORT_TIMEOUT_MS = 60_000;
const LONG_TIMEOUT_MS = 86_400_000;
/** Higher CIDs take another octet in each packet. */
const CHEAP_CIDS = 128;
/** CIDs are scarce when this share of those is in use. */
const SCARCE_SHARE = 3 / 4;
/** Flows whose context has expired that are remembered; a power of two. */
const REMEMBERED = 4096;
/** Idle flows are looked for so many times in their timeout. */
const SWEEPS = 8;

/**
 * Decides when a silent flow gives up its context. Unless a timeout is set, that is only to keep low
 * CIDs free for new flows, and a flow that has once come back from a long silence is spared even then.
 */
export class Expiry {
  private readonly timeoutMs: number;
  private readonly scarceFrom: number;
  private lastSweepMs = 0;
  private expired: Int32Array | undefined = undefined;

  constructor(
    private readonly table: FlowTable,
    private readonly settings: Settings,
    private readonly evict: (flow: Flow, nowMs: number) => void,
  ) {
    this.timeoutMs = settings.idleTimeoutMs ?? SHORT_TIMEOUT_MS;
    this.scarceFrom = SCARCE_SHARE * Math.min(settings.maxCid + 1, CHEAP_CIDS);
  }

  /** Frees the contexts of idle flows, when that is due. */
  run(nowMs: number): void {
    if (Math.abs(nowMs - this.lastSweepMs) * SWEEPS >= this.timeoutMs) this.sweep(nowMs);
  }

  private sweep(nowMs: number): void {
    const { table } = this;
    const isScarce = table.size >= this.scarceFrom;
    this.lastSweepMs = nowMs;
    for (let cid = 0; cid < table.cidLimit; cid++) {
      const flow = table.at(cid);
      if (!flow || nowMs - flow.lastUsedMs < this.timeoutMs) continue;
      if (this.isSpared(flow, isScarce) && nowMs - flow.lastUsedMs < LONG_TIMEOUT_MS) continue;
      this.evict(flow, nowMs);
    }
  }

  private isSpared(flow: Flow, isScarce: boolean): boolean {
    // A rejected flow tries again only once it has expired.
    if (this.settings.idleTimeoutMs !== undefined || flow.rejected) return false;
    flow.packetsAtSilence = Math.min(flow.packetsAtSilence, flow.packets);
    if (!isScarce || flow.packets > flow.packetsAtSilence) return true;
    const expired = (this.expired ??= new Int32Array(REMEMBERED));
    const index = (flow.hash >>> 16) & (REMEMBERED - 1);
    const hasComeBack = expired[index] === flow.hash;
    expired[index] = flow.hash;
    return hasComeBack;
  }
}
