// The flows of a capture, in bounded memory.
import { type Endpoints, endpointsOf } from './flow-identity.ts';
import { addUsage, sumOf, Usage } from './usage.ts';

export const MAX_FLOWS = 10_000;

export class Flow {
  /** Once the flow is folded, this is the usage of all the folded ones. */
  usage = new Usage();
  isRtp = false;

  /** `headStart`: the most packets that it can have had before, if it was folded then. */
  constructor(
    readonly key: string,
    private readonly headStart: number,
  ) {}

  get rank(): number {
    return this.headStart + this.usage.packets;
  }
}

export type FlowUsage = Endpoints & Usage;

/** `flows` counts a flow again if it came back after it was folded. */
export type FoldedUsage = Usage & { readonly flows: number };

/**
 * When it is full, the half with the fewest packets is folded into one total. A newcomer starts level
 * with the best of those, so old flows cannot keep out one that begins late, and any flow with more
 * than 2 / `capacity` of all packets is in the list at the end.
 */
export class FlowList {
  private readonly flows = new Map<string, Flow>();
  private readonly folded = new Usage();
  private foldedFlows = 0;
  private highestFoldedRank = 0;

  constructor(private readonly capacity = MAX_FLOWS) {}

  flowOf(key: string): Flow {
    let flow = this.flows.get(key);
    if (flow) return flow;
    if (this.flows.size === this.capacity) this.foldHalf();
    this.flows.set(key, (flow = new Flow(key, this.highestFoldedRank)));
    return flow;
  }

  /** The flows are in order of what they save on the wire without bundling, the most first. */
  summarise(): { total: Usage; flows: FlowUsage[]; folded?: FoldedUsage } {
    const flows = [...this.flows.values()];
    const saved = ({ usage }: Flow): number => usage.plainWireBytes - usage.unbundled.wireBytes;
    return {
      total: sumOf([this.folded, ...flows.map(({ usage }) => usage)]),
      flows: flows.sort((a, b) => saved(b) - saved(a)).map(describe),
      folded: this.foldedFlows ? { flows: this.foldedFlows, ...sumOf([this.folded]) } : undefined,
    };
  }

  private foldHalf(): void {
    const ranked = [...this.flows.values()].sort((a, b) => a.rank - b.rank);
    for (const flow of ranked.slice(0, this.capacity / 2)) {
      this.highestFoldedRank = flow.rank;
      flow.usage = addUsage(this.folded, flow.usage);
      this.flows.delete(flow.key);
      this.foldedFlows++;
    }
  }
}

function describe({ key, isRtp, usage }: Flow): FlowUsage {
  return { ...endpointsOf(key), ...(isRtp && { protocol: 'RTP' }), ...sumOf([usage]) };
}
