// How many G.729 calls a link carries.
import type { Summary } from '../results.ts';
import { MAX_FLOWS, MAX_PACKETS, type Traffic } from './setup.ts';

/** A call fits if it loses less. */
export const MAX_CALL_LOSS = 0.01;

const PACKETS_PER_SECOND = 50;

/** As ordinary Ethernet frames of 74 bytes. */
export const PLAIN_CALL_KBPS = (8 * 74 * PACKETS_PER_SECOND) / 1000;

export interface Trial {
  readonly calls: number;
  /** The share of packets that did not come out exactly, for whatever reason. */
  readonly loss: number;
}

export interface Capacity<Tried extends Trial = Trial> {
  readonly calls: number;
  /** Whether more might fit than the testbed can send. */
  readonly isLowerBound: boolean;
  /** By the number of calls. */
  readonly trials: readonly Tried[];
}

export function callTraffic(calls: number, seconds: number): Traffic {
  const packets = calls * seconds * PACKETS_PER_SECOND;
  return { kind: 'g729', flows: calls, packets, twoWay: true };
}

export function mostCalls(seconds: number): number {
  return Math.min(MAX_FLOWS, Math.floor(MAX_PACKETS / (seconds * PACKETS_PER_SECOND)));
}

export function lossOf({ mean }: Summary): number {
  return 1 - mean.delivered / mean.sent;
}

/** Steps up from `guess`, ever further, until the link is overloaded, and then halves the gap. */
export async function findCapacity<Tried extends Trial>(
  guess: number,
  limit: number,
  tryCalls: (calls: number) => Promise<Tried>,
): Promise<Capacity<Tried>> {
  const trials: Tried[] = [];
  let [fit, tooMany] = [0, limit + 1];
  for (let step = 1, calls = guess; fit + 1 < tooMany; step *= 2) {
    calls = Math.max(fit + 1, Math.min(calls, tooMany - 1));
    const trial = await tryCalls(calls);
    trials.push(trial);
    if (trial.loss < MAX_CALL_LOSS) fit = calls;
    else tooMany = calls;
    calls = tooMany > limit ? fit + step : (fit + tooMany) >> 1;
  }
  return {
    calls: fit,
    isLowerBound: fit === limit,
    trials: trials.sort((a, b) => a.calls - b.calls),
  };
}
