import type { CarrierName } from '../carrier/carriers.ts';
import { UsageError } from '../errors.ts';
import { CARRIER_MODELS } from '../lab/carriers.ts';
import { MIN_LINK_MTU } from '../link/core/medium.ts';
import { flag, oneOf } from './flag-values.ts';

const names = oneOf(Object.keys(CARRIER_MODELS) as CarrierName[]);

export const CARRIER_FLAG = flag('carrier', names, `${names.expected} (ethernet)`);

export function checkMtu({
  carrier = 'ethernet',
  mtu = Infinity,
}: {
  carrier?: CarrierName;
  mtu?: number;
}): void {
  const least = MIN_LINK_MTU + CARRIER_MODELS[carrier].mtuOverhead;
  if (mtu < least)
    throw new UsageError(`--mtu must be at least ${least} with --carrier ${carrier}`);
}
