import type { ChannelKind, Scheme, SchemeParameters } from '../../../codec/scheme.ts';
import type { LinkSettings } from '../../core/settings.ts';
import type { ChannelStatus } from '../../core/status.ts';
import { mrruOf, UNFRAGMENTED_MTU } from './sizes.ts';

/** One direction of a channel, as its receiving end asks for it. */
export interface Parameters {
  /** Undefined if that end names a scheme other than ours. */
  readonly scheme: SchemeParameters | undefined;
  /** On if either end wants it. */
  readonly guard: boolean;
  readonly mtu: number;
  /** The longest unit that it reassembles from fragments; 0 if it has none. */
  readonly mrru: number;
  /** Whether it keeps a lane for each class. */
  readonly lanes: boolean;
  readonly ipv4: boolean;
  readonly ipv6: boolean;
}

const MAX_MTU = 0xffff;

export function ownParameters(settings: LinkSettings, kind: ChannelKind): Parameters {
  const { medium, scheme } = settings;
  const mrru = mrruOf(settings);
  // Without negotiation the far end may be a release that has none, so they are a last resort.
  const needsFragments = medium.mtu < UNFRAGMENTED_MTU || !scheme.longestSegmented;
  return {
    scheme: scheme.ownParameters(kind, mrru),
    guard: settings.guard || medium.needsGuard || kind === 'broadcast',
    mtu: Math.min(MAX_MTU, medium.mtu),
    mrru: needsFragments || kind === 'negotiated' ? mrru : 0,
    lanes: kind === 'negotiated',
    ipv4: true,
    ipv6: true,
  };
}

/** The nearest to `wanted` that an end with `limits` agrees to. */
export function settle(scheme: Scheme, wanted: Parameters, limits: Parameters): Parameters {
  return {
    ...wanted,
    scheme: wanted.scheme && limits.scheme && scheme.settle(wanted.scheme, limits.scheme),
    guard: wanted.guard || limits.guard,
  };
}

export function acceptable(scheme: Scheme, wanted: Parameters, limits: Parameters): boolean {
  return JSON.stringify(settle(scheme, wanted, limits)) === JSON.stringify(wanted);
}

export function describe({ name }: Scheme, parameters: Parameters): ChannelStatus {
  const { scheme, mrru, ...rest } = parameters;
  return { scheme: scheme && name, ...scheme, ...rest, fragments: mrru > 0 };
}
