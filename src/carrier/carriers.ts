// The values of `link.carrier`.
import type { CarrierKind } from './carrier.ts';
import { ETHERNET } from './ethernet/kind.ts';
import { UDP } from './udp/kind.ts';

export const CARRIER_KEYS = { ...ETHERNET.keys, ...UDP.keys };

export type CarrierName = keyof typeof KINDS;

const KINDS = { ethernet: ETHERNET, udp: UDP };

/** Each is given the keys of all, of which it reads its own. */
export const CARRIERS = KINDS as unknown as Record<CarrierName, CarrierKind<typeof CARRIER_KEYS>>;
