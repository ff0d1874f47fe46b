// The options of Configure messages, which nest in the form of RFC 1661 §6.
import { type Scheme, SCHEME_FLAGS, type SchemeParameters } from '../../../codec/scheme.ts';
import { readU16 } from '../../../packet/bytes.ts';
import { option, optionValues, words } from '../../../packet/options.ts';
import { MIN_LINK_MTU } from '../../core/medium.ts';
import type { Parameters } from './parameters.ts';

/** What a Configure-Request says: how its sender receives, and facts that are not negotiated. */
export interface Announcement {
  readonly parameters: Parameters;
  /** The last counter that it has used to seal a broadcast. */
  readonly groupCounter?: number;
  /** Its own addresses on the tunnel. */
  readonly addresses?: readonly Uint8Array[];
}

const enum OptionType {
  Ipcp = 1,
  Ipv6cp = 2,
  Channel = 3,
  GroupCounter = 4,
  Address = 6,
  Fragments = 7,
  Lanes = 8,
}

/** RFC 1332 §3.2, RFC 5172 §2.1. Its value begins with the scheme's ID. */
const IP_COMPRESSION_PROTOCOL = 2;
const ID_LENGTH = 2;

const GUARD_FLAG = 0x08;
const CHANNEL_LENGTH = 3;
const COUNTER_LENGTH = 6;
export const MAX_ANNOUNCED_ADDRESSES = 8;

/** The parameters must be of `scheme`. Addresses that do not fit `room` are left out. */
export function writeOptions(scheme: Scheme, announcement: Announcement, room: number): Uint8Array {
  const { parameters, groupCounter, addresses = [] } = announcement;
  const { guard, mtu, mrru } = parameters;
  const { values, flags } = scheme.encode(parameters.scheme as SchemeParameters);
  const compression = option(IP_COMPRESSION_PROTOCOL, [...words(scheme.id), ...values[0]]);
  const bytes = option(OptionType.Channel, [flags | (guard ? GUARD_FLAG : 0), ...words(mtu)]);
  if (parameters.ipv4) bytes.push(...option(OptionType.Ipcp, compression));
  if (parameters.ipv6) bytes.push(...option(OptionType.Ipv6cp, compression));
  if (mrru > 0) bytes.push(...option(OptionType.Fragments, words(mrru)));
  if (parameters.lanes) bytes.push(...option(OptionType.Lanes, []));
  if (groupCounter !== undefined) {
    const counter = Buffer.alloc(COUNTER_LENGTH);
    counter.writeUIntBE(groupCounter, 0, COUNTER_LENGTH);
    bytes.push(...option(OptionType.GroupCounter, counter));
  }
  for (const address of addresses.slice(0, MAX_ANNOUNCED_ADDRESSES)) {
    const more = option(OptionType.Address, address);
    if (bytes.length + more.length <= room) bytes.push(...more);
  }
  return Uint8Array.from(bytes);
}

/** Undefined if they do not describe a channel. Unknown options are skipped. */
export function readOptions(scheme: Scheme, bytes: Uint8Array): Announcement | undefined {
  const parameters = readParameters(scheme, bytes);
  if (!parameters) return undefined;
  const sized = (type: OptionType, ...lengths: number[]): Uint8Array[] =>
    optionValues(type, bytes).filter(({ length }) => lengths.includes(length));
  const counter = sized(OptionType.GroupCounter, COUNTER_LENGTH).at(0);
  return {
    parameters,
    groupCounter: counter && Buffer.from(counter).readUIntBE(0, COUNTER_LENGTH),
    addresses: sized(OptionType.Address, 4, 16).slice(0, MAX_ANNOUNCED_ADDRESSES),
  };
}

function readParameters(scheme: Scheme, bytes: Uint8Array): Parameters | undefined {
  const channel = optionValues(OptionType.Channel, bytes).at(0);
  if (!channel || channel.length < CHANNEL_LENGTH) return undefined;
  const mtu = readU16(channel, 1);
  const named = [OptionType.Ipcp, OptionType.Ipv6cp].map((type) => compressionOptions(type, bytes));
  if (mtu < MIN_LINK_MTU || named.flat().length === 0) return undefined;

  const [ipv4, ipv6] = named.map((all) => all.filter((value) => readU16(value, 0) === scheme.id));
  const values = [...ipv4, ...ipv6].map((value) => value.subarray(ID_LENGTH));
  const flags = channel[0] & SCHEME_FLAGS;
  const own = values.length > 0 ? scheme.decode({ values, flags }) : undefined;
  if (values.length > 0 && !own) return undefined;
  const fragments = optionValues(OptionType.Fragments, bytes).find(({ length }) => length >= 2);
  return {
    scheme: own,
    guard: (channel[0] & GUARD_FLAG) !== 0,
    mtu,
    mrru: fragments ? readU16(fragments, 0) : 0,
    // A lane's octet may push a packet over the MTU.
    lanes: fragments !== undefined && optionValues(OptionType.Lanes, bytes).length > 0,
    ipv4: ipv4.length > 0,
    ipv6: ipv6.length > 0,
  };
}

function compressionOptions(type: OptionType, bytes: Uint8Array): Uint8Array[] {
  return optionValues(type, bytes)
    .flatMap((options) => optionValues(IP_COMPRESSION_PROTOCOL, options))
    .filter(({ length }) => length >= ID_LENGTH);
}
