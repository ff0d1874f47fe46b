// The answer to a request for the flows. Its field names are public.
import { UsageError } from '../../errors.ts';
import type { FlowSummary } from '../../codec/scheme.ts';
import type { ChannelFlows } from '../../link/core/status.ts';

/** The answer is made on the packets' thread, so its size has to be bounded. */
export const MAX_FLOWS = 10_000;

export interface FlowQuery {
  readonly peer?: unknown;
  readonly limit?: unknown;
}

export interface FlowReport extends Omit<FlowSummary, 'lastUsedMs'> {
  /** Left out for the broadcast channel. */
  readonly peer?: string;
  readonly msSinceUsed: number;
}

export interface FlowList {
  /** Also those beyond the limit. */
  readonly count: number;
  /** The busiest first. */
  readonly flows: readonly FlowReport[];
}

export function reportFlows(
  channels: readonly ChannelFlows[],
  query: FlowQuery,
  nowMs: number,
): FlowList {
  const { peer, limit = MAX_FLOWS } = query;
  if (typeof limit !== 'number' || !(limit >= 1 && limit <= MAX_FLOWS)) {
    throw new UsageError(`the limit must be a number from 1 to ${MAX_FLOWS}`);
  }
  const chosen = channels.filter((channel) => peer === undefined || channel.peer === peer);
  if (peer !== undefined && chosen.length === 0) {
    throw new UsageError(`there is no peer ${JSON.stringify(peer)}`, { fix: 'see "rohcd status"' });
  }
  const all = chosen.flatMap((channel) => channel.flows.map((flow) => ({ channel, flow })));
  const busiest = all.sort((a, b) => b.flow.packets - a.flow.packets).slice(0, limit);
  const flows = busiest.map(({ channel, flow: { lastUsedMs, ...flow } }) => ({
    peer: channel.peer,
    ...flow,
    msSinceUsed: nowMs - lastUsedMs,
  }));
  return { count: all.length, flows };
}
