import type { Settings } from '../options.ts';
import { Expiry } from './expiry.ts';
import type { Flow } from './flow.ts';
import type { FlowTable } from './flow-table.ts';
import { Stack } from './profile.ts';

/** From this many packets on, a flow is established. */
const ESTABLISHED_PACKETS = 16;
/** The silence after which a flow gives way to a new one, if it has had more than one packet. */
const YOUNG_GRACE_MS = 1000;
const ESTABLISHED_GRACE_MS = 5000;
/** The flows that are compared to find the one that gives way: all, with small CIDs. */
const SAMPLE = 16;
/** Flows without a context that are remembered; a power of two. */
const SIGHTINGS = 1024;

export const NO_CID = -1;

/**
 * Decides which flows have a context. While CIDs are free, every flow gets one. After that a flow
 * must show a second packet, and then displaces a young flow before an established one, and none
 * that is still talking. So a flood of short flows travels uncompressed and disturbs nobody.
 */
export class Admission {
  readonly expiry: Expiry;
  private sightings: Int32Array | undefined = undefined;
  private hand = 0;
  private hasUncompressed = false;

  constructor(
    private readonly table: FlowTable,
    private readonly settings: Settings,
  ) {
    this.expiry = new Expiry(table, settings, (flow, nowMs) => {
      if (this.mayEvict(flow)) this.evict(flow, nowMs);
    });
  }

  /** A free CID for the flow with this hash, or NO_CID. One is held back for profile 0x0000. */
  cidFor(hash: number, nowMs: number): number {
    const { table, settings } = this;
    const heldBack = this.hasUncompressed || settings.maxCid === 0 ? 0 : 1;
    if (table.size + heldBack <= settings.maxCid) return table.freeCid(nowMs);
    const victim = this.wasSighted(hash) ? this.victim(nowMs) : undefined;
    if (!victim) return NO_CID;
    this.evict(victim, nowMs);
    return table.freeCid(nowMs);
  }

  /** The CID for profile 0x0000, which cannot be refused. */
  cidForUncompressed(nowMs: number): number {
    const only = this.settings.maxCid === 0 ? this.table.at(0) : undefined;
    if (only) this.evict(only, nowMs);
    this.hasUncompressed = true;
    return this.table.freeCid(nowMs);
  }

  /** Profile 0x0000 has no CRC, so its context would deliver another flow's headers as packets. */
  private mayEvict(flow: Flow): boolean {
    return flow.context.profile.stack !== Stack.None || this.settings.maxCid === 0;
  }

  private evict(flow: Flow, nowMs: number): void {
    if (flow.context.profile.stack === Stack.None) this.hasUncompressed = false;
    this.table.remove(flow, nowMs);
  }

  private wasSighted(hash: number): boolean {
    this.sightings ??= new Int32Array(SIGHTINGS);
    const index = (hash >>> 16) & (SIGHTINGS - 1);
    const sighted = this.sightings[index] === hash;
    this.sightings[index] = hash;
    return sighted;
  }

  private victim(nowMs: number): Flow | undefined {
    const { table } = this;
    let young: Flow | undefined;
    let established: Flow | undefined;
    let anyYoung = false;
    for (let i = Math.min(SAMPLE, table.cidLimit); i > 0; i--) {
      const flow = table.at((this.hand = (this.hand + 1) % table.cidLimit));
      if (!flow || !this.mayEvict(flow)) continue;
      const idleMs = nowMs - flow.lastUsedMs;
      if (flow.packets < ESTABLISHED_PACKETS) {
        anyYoung = true;
        if (flow.packets <= 1 || idleMs >= YOUNG_GRACE_MS) young = longerIdle(young, flow);
      } else if (idleMs >= ESTABLISHED_GRACE_MS) {
        established = longerIdle(established, flow);
      }
    }
    return anyYoung ? young : established;
  }
}

function longerIdle(a: Flow | undefined, b: Flow): Flow {
  return a && a.lastUsedMs <= b.lastUsedMs ? a : b;
}
