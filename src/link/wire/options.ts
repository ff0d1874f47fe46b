// The options of Configure messages. At every level an option is a type, a length that counts the
// whole option, and a value (RFC 1661 §6).
import { readU16 } from '../../packet/bytes.ts';
import type { Mode } from '../scheme.ts';
import { MAX_CID, type Parameters } from '../session/parameters.ts';
import { MIN_LINK_MTU } from '../sizes.ts';
import { MAX_HEADER } from './checks.ts';
import { MAC_LENGTH } from './ethernet.ts';

/** What a Configure-Request says: how its sender receives, and facts that are not negotiated. */
export interface Announcement {
  readonly parameters: Parameters;
  /** The last counter that it has used to seal a broadcast. */
  readonly groupCounter?: number;
  /** The address of its TAP, where frames do not show it. */
  readonly tapMac?: Uint8Array;
  /** Its own addresses on the tunnel. */
  readonly addresses?: readonly Uint8Array[];
}

const enum OptionType {
  Ipcp = 1,
  Ipv6cp = 2,
  Channel = 3,
  GroupCounter = 4,
  TapMac = 5,
  Address = 6,
}

/** RFC 3241 §2.1 and §2.2; RFC 5172 §2.1 has the same for IPv6. */
const enum Rfc3241 {
  OptionType = 2,
  Protocol = 0x0003,
  FixedLength = 8,
  ProfilesSuboption = 1,
}

const enum Flag {
  ModeMask = 0x03,
  LargeCids = 0x04,
  Guard = 0x08,
  StaticIpId = 0x10,
  RohcLibDialect = 0x20,
}

const MODES: readonly Mode[] = ['u', 'o', 'r'];
const CHANNEL_LENGTH = 3;
const COUNTER_LENGTH = 6;
export const MAX_ANNOUNCED_ADDRESSES = 8;

function option(type: number, value: Iterable<number>): number[] {
  const bytes = [...value];
  return [type, 2 + bytes.length, ...bytes];
}

function words(...values: number[]): number[] {
  return values.flatMap((value) => [(value >> 8) & 0xff, value & 0xff]);
}

/** Addresses that do not fit `room` are left out. */
export function writeOptions(announcement: Announcement, room: number): Uint8Array {
  const { parameters, groupCounter, tapMac, addresses = [] } = announcement;
  const rohc = writeRohcOption(parameters);
  const bytes = option(OptionType.Channel, writeChannel(parameters));
  if (parameters.ipv4) bytes.push(...option(OptionType.Ipcp, rohc));
  if (parameters.ipv6) bytes.push(...option(OptionType.Ipv6cp, rohc));
  if (groupCounter !== undefined) {
    const counter = Buffer.alloc(COUNTER_LENGTH);
    counter.writeUIntBE(groupCounter, 0, COUNTER_LENGTH);
    bytes.push(...option(OptionType.GroupCounter, counter));
  }
  if (tapMac) bytes.push(...option(OptionType.TapMac, tapMac));
  for (const address of addresses.slice(0, MAX_ANNOUNCED_ADDRESSES)) {
    const more = option(OptionType.Address, address);
    if (bytes.length + more.length <= room) bytes.push(...more);
  }
  return Uint8Array.from(bytes);
}

function writeRohcOption({ maxCid, mrru, profiles }: Parameters): number[] {
  return option(Rfc3241.OptionType, [
    ...words(Rfc3241.Protocol, maxCid, mrru, MAX_HEADER),
    ...option(Rfc3241.ProfilesSuboption, words(...profiles)),
  ]);
}

function writeChannel(parameters: Parameters): number[] {
  const { mode, cid, guard, staticIpId, dialect, mtu } = parameters;
  const flags =
    MODES.indexOf(mode) |
    (cid === 'large' ? Flag.LargeCids : 0) |
    (guard ? Flag.Guard : 0) |
    (staticIpId ? Flag.StaticIpId : 0) |
    (dialect === 'rohc-lib' ? Flag.RohcLibDialect : 0);
  return [flags, ...words(mtu)];
}

/** The values of the options of one type, up to the first option that does not fit. */
function valuesOf(type: number, bytes: Uint8Array): Uint8Array[] {
  const values = [];
  for (let at = 0; bytes[at + 1] >= 2 && at + bytes[at + 1] <= bytes.length; at += bytes[at + 1]) {
    if (bytes[at] === type) values.push(bytes.subarray(at + 2, at + bytes[at + 1]));
  }
  return values;
}

/** Undefined if they do not describe a channel. Unknown options are skipped. */
export function readOptions(bytes: Uint8Array): Announcement | undefined {
  const parameters = readParameters(bytes);
  if (!parameters) return undefined;
  const sized = (type: OptionType, ...lengths: number[]): Uint8Array[] =>
    valuesOf(type, bytes).filter(({ length }) => lengths.includes(length));
  const counter = sized(OptionType.GroupCounter, COUNTER_LENGTH).at(0);
  return {
    parameters,
    groupCounter: counter && Buffer.from(counter).readUIntBE(0, COUNTER_LENGTH),
    tapMac: sized(OptionType.TapMac, MAC_LENGTH).at(0),
    addresses: sized(OptionType.Address, 4, 16).slice(0, MAX_ANNOUNCED_ADDRESSES),
  };
}

function readParameters(bytes: Uint8Array): Parameters | undefined {
  const channel = valuesOf(OptionType.Channel, bytes).at(0);
  if (!channel || channel.length < CHANNEL_LENGTH) return undefined;
  const flags = channel[0];
  const mode = MODES.at(flags & Flag.ModeMask);
  const mtu = readU16(channel, 1);
  const cid = flags & Flag.LargeCids ? 'large' : 'small';
  const ipv4 = rohcOptionsIn(OptionType.Ipcp, bytes);
  const ipv6 = rohcOptionsIn(OptionType.Ipv6cp, bytes);
  // RFC 3241 §3: the channel's parameters are the union of the two.
  const both = [...ipv4, ...ipv6];
  if (!mode || mtu < MIN_LINK_MTU || both.length === 0) return undefined;
  return {
    mode,
    cid,
    maxCid: Math.min(MAX_CID[cid], Math.max(...both.map((rohc) => readU16(rohc, 2)))),
    mrru: Math.max(...both.map((rohc) => readU16(rohc, 4))),
    profiles: [...new Set(both.flatMap(readProfiles))].sort((a, b) => a - b),
    dialect: flags & Flag.RohcLibDialect ? 'rohc-lib' : 'rfc',
    staticIpId: (flags & Flag.StaticIpId) !== 0,
    guard: (flags & Flag.Guard) !== 0,
    mtu,
    ipv4: ipv4.length > 0,
    ipv6: ipv6.length > 0,
  };
}

function rohcOptionsIn(type: OptionType, bytes: Uint8Array): Uint8Array[] {
  return valuesOf(type, bytes)
    .flatMap((options) => valuesOf(Rfc3241.OptionType, options))
    .filter((value) => value.length >= Rfc3241.FixedLength)
    .filter((value) => readU16(value, 0) === Rfc3241.Protocol);
}

function readProfiles(rohc: Uint8Array): number[] {
  return valuesOf(Rfc3241.ProfilesSuboption, rohc.subarray(Rfc3241.FixedLength)).flatMap((list) =>
    Array.from({ length: list.length >> 1 }, (_, index) => readU16(list, 2 * index)),
  );
}
