// What the two ends of a ROHC channel agree on, and its form in RFC 3241 §2.1 and RFC 5172 §2.1.
//
//   | MAX_CID (2) | MRRU (2) | MAX_HEADER (2) | 1 | length | profile (2) ... |
import { readU16 } from '../../packet/bytes.ts';
import { option, optionValues, words } from '../../packet/options.ts';
import type { ChannelKind, EncodedParameters, Mode } from '../scheme.ts';
import { HIGHEST_CID, type Options, ProfileId, profileIds } from './options.ts';

export interface RohcParameters {
  // These settle on what both ends can do.
  readonly mode: Mode;
  readonly maxCid: number;
  /** In ascending order. */
  readonly profiles: readonly number[];
  readonly staticIpId: boolean;
  // The receiver alone chooses these. So how it reads a packet follows from its configuration, and
  // not from anything that a restart loses.
  readonly cid: 'small' | 'large';
  readonly dialect: 'rfc' | 'rohc-lib';
  readonly mrru: number;
}

/** Broadcasts have no way back, so the wire format fixes their parameters. */
const BROADCAST_OPTIONS: Options = {
  profiles: [ProfileId.Rtp, ProfileId.Udp, ProfileId.Ip],
};

export function ownParameters(own: Options, kind: ChannelKind, mrru: number): RohcParameters {
  const options = kind === 'broadcast' ? BROADCAST_OPTIONS : own;
  const { mode = 'u', cid = 'small', dialect = 'rfc', profiles = 'v1' } = options;
  return {
    mode,
    cid,
    maxCid: options.maxCid ?? HIGHEST_CID[cid],
    mrru,
    profiles: profileIds(profiles),
    dialect,
    // Only a peer that has said so is known to read the flag.
    staticIpId: options.staticIpId ?? (kind === 'negotiated' && dialect === 'rfc'),
  };
}

export function settle(wanted: RohcParameters, limits: RohcParameters): RohcParameters {
  const shared = wanted.profiles.filter((profile) => limits.profiles.includes(profile));
  return {
    ...wanted,
    mode: wanted.mode === 'r' || limits.mode === 'u' ? limits.mode : wanted.mode,
    maxCid: Math.min(wanted.maxCid, limits.maxCid),
    profiles: shared.length > 0 ? shared : [ProfileId.Uncompressed],
    staticIpId: wanted.staticIpId && limits.staticIpId,
  };
}

const enum Field {
  MaxCid = 0,
  Mrru = 2,
  Suboptions = 6,
}

const enum Flag {
  ModeMask = 0x03,
  LargeCids = 0x04,
  StaticIpId = 0x10,
  RohcLibDialect = 0x20,
}

const MODES: readonly Mode[] = ['u', 'o', 'r'];
const PROFILES_SUBOPTION = 1;
/** As RFC 3241 suggests. It is sent, and ignored. */
const MAX_HEADER = 168;

export function encode(parameters: RohcParameters): EncodedParameters {
  const { mode, cid, maxCid, mrru, profiles, staticIpId, dialect } = parameters;
  const suboption = option(PROFILES_SUBOPTION, words(...profiles));
  return {
    values: [Uint8Array.of(...words(maxCid, mrru, MAX_HEADER), ...suboption)],
    flags:
      MODES.indexOf(mode) |
      (cid === 'large' ? Flag.LargeCids : 0) |
      (staticIpId ? Flag.StaticIpId : 0) |
      (dialect === 'rohc-lib' ? Flag.RohcLibDialect : 0),
  };
}

/** RFC 3241 §3: the channel's parameters are the union of those for IPv4 and IPv6. */
export function decode({ values, flags }: EncodedParameters): RohcParameters | undefined {
  const mode = MODES.at(flags & Flag.ModeMask);
  if (!mode || values.some(({ length }) => length < Field.Suboptions)) return undefined;
  const greatest = (field: Field): number => Math.max(...values.map((v) => readU16(v, field)));
  const cid = flags & Flag.LargeCids ? 'large' : 'small';
  return {
    mode,
    cid,
    maxCid: Math.min(HIGHEST_CID[cid], greatest(Field.MaxCid)),
    mrru: greatest(Field.Mrru),
    profiles: [...new Set(values.flatMap(readProfiles))].sort((a, b) => a - b),
    dialect: flags & Flag.RohcLibDialect ? 'rohc-lib' : 'rfc',
    staticIpId: (flags & Flag.StaticIpId) !== 0,
  };
}

function readProfiles(value: Uint8Array): number[] {
  return optionValues(PROFILES_SUBOPTION, value.subarray(Field.Suboptions)).flatMap((list) =>
    Array.from({ length: list.length >> 1 }, (_, index) => readU16(list, 2 * index)),
  );
}
