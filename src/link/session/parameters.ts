import type { Mode, Scheme, SchemeOptions } from '../scheme.ts';
import { type LinkSettings, wantsGuard } from '../settings.ts';
import { mrruOf } from '../sizes.ts';

/** One direction of a channel, as its receiving end asks for it (RFC 3241 §2). */
export interface Parameters {
  // The receiver alone chooses these. So how it reads a frame follows from its configuration, and
  // not from anything that a restart loses.
  readonly cid: 'small' | 'large';
  readonly dialect: 'rfc' | 'rohc-lib';
  readonly mrru: number;
  readonly mtu: number;
  readonly ipv4: boolean;
  readonly ipv6: boolean;
  // These settle on what both ends can do.
  readonly mode: Mode;
  readonly maxCid: number;
  /** In ascending order. */
  readonly profiles: readonly number[];
  readonly staticIpId: boolean;
  readonly guard: boolean;
}

export const MAX_CID = { small: 15, large: 16383 };

const MAX_MTU = 0xffff;
const UNCOMPRESSED_PROFILE = 0x0000;

export function ownParameters(settings: LinkSettings, scheme: Scheme): Parameters {
  const { mode = 'u', cid = 'small', dialect = 'rfc', profiles = 'v1' } = settings.rohc;
  return {
    mode,
    cid,
    maxCid: settings.rohc.maxCid ?? MAX_CID[cid],
    mrru: mrruOf(settings),
    profiles: scheme.profileIds(profiles),
    dialect,
    // Only a peer that has said so is known to read the flag.
    staticIpId: settings.rohc.staticIpId ?? (settings.negotiate && dialect === 'rfc'),
    guard: wantsGuard(settings),
    mtu: Math.min(MAX_MTU, settings.mtu),
    ipv4: true,
    ipv6: true,
  };
}

/** Broadcasts have many receivers and no way back, so the wire format fixes their parameters. */
export function groupParameters(settings: LinkSettings): Parameters {
  return {
    mode: 'u',
    cid: 'small',
    maxCid: MAX_CID.small,
    mrru: mrruOf(settings),
    profiles: [0x0000, 0x0001, 0x0002, 0x0004],
    dialect: 'rfc',
    staticIpId: false,
    guard: true,
    mtu: settings.mtu,
    ipv4: true,
    ipv6: true,
  };
}

/** The nearest to `wanted` that an end with `limits` agrees to. */
export function settle(wanted: Parameters, limits: Parameters): Parameters {
  const shared = wanted.profiles.filter((profile) => limits.profiles.includes(profile));
  return {
    ...wanted,
    mode: wanted.mode === 'r' || limits.mode === 'u' ? limits.mode : wanted.mode,
    maxCid: Math.min(wanted.maxCid, limits.maxCid),
    profiles: shared.length > 0 ? shared : [UNCOMPRESSED_PROFILE],
    staticIpId: wanted.staticIpId && limits.staticIpId,
    guard: wanted.guard || limits.guard,
  };
}

export function acceptable(wanted: Parameters, limits: Parameters): boolean {
  return JSON.stringify(settle(wanted, limits)) === JSON.stringify(wanted);
}

/** `local` supplies what concerns one end only. */
export function schemeOptions(parameters: Parameters, local: SchemeOptions): SchemeOptions {
  const { mode, cid, maxCid, mrru, profiles, dialect, staticIpId } = parameters;
  return { ...local, mode, cid, maxCid, mrru, profiles, dialect, staticIpId };
}
