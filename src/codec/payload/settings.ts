import type { CpuBudget } from './budget.ts';
import type { Coder } from './coder.ts';
import { DEFLATE } from './deflate.ts';
import { LEARNED } from './learned/model.ts';
import type { MemoryPool } from './pool.ts';

export const CODERS = { deflate: DEFLATE, learned: LEARNED } satisfies Record<string, Coder>;
export type CoderName = keyof typeof CODERS;

export interface AddressPrefix {
  /** 4 or 16 octets. */
  readonly address: Uint8Array;
  readonly length: number;
}

/** How one direction of a channel is coded. Both its ends must have the same. */
export interface Direction {
  readonly coder: CoderName;
}

/** What only the sender need know. */
export interface SendSettings extends Direction {
  /** Which packets share a history. With `none`, for a channel with no way back, there are none. */
  readonly histories: 'hosts' | 'flows' | 'none';
  /** Packets from or to these go untouched. */
  readonly excludedPorts?: readonly number[];
  readonly excludedPrefixes?: readonly AddressPrefix[];
}

export interface PayloadSettings {
  /** Each is left out where that direction is not coded. */
  readonly send?: SendSettings;
  readonly receive?: Direction;
  /**
   * Whether the header codec's packets may begin with 0xE1 to 0xEF, as ROHC's do with small CIDs.
   * Each tag and each piece of feedback is then an octet longer. Both ends must agree.
   */
  readonly narrow?: boolean;
  /** A random integer, so that histories differ from those of before a restart. */
  readonly seed: number;
  /** These two are shared by all channels. */
  readonly pool: MemoryPool;
  readonly budget: CpuBudget;
  /** Called when another channel's need of memory has given this one feedback to send. */
  readonly onFeedback?: () => void;
}
