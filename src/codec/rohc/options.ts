import type { Mode } from '../scheme.ts';

/** The parameters of a channel. Both ends take the same. */
export interface Options {
  /** Default `u`. In `r` the compressor relies only on what was acknowledged. */
  mode?: Mode;
  /** Default `small`: 16 contexts. `large` allows 16384, for one more octet in each packet. */
  cid?: 'small' | 'large';
  /** The highest CID; by default the highest that `cid` can express. */
  maxCid?: number;
  /** Default `v1`. Profile 0x0000 is always present, because it carries what no other can. */
  profiles?: 'v1' | 'v2' | readonly number[];
  /** Default `rfc`. `rohc-lib` follows that library where it departs from the RFCs. */
  dialect?: 'rfc' | 'rohc-lib';
  /** The far end reads RFC 3843's flag for a constant IP-ID in the RFC 3095 profiles too. */
  staticIpId?: boolean;
  /** UDP ports, at either end, whose packets are RTP from the first if they have its form. */
  rtpPorts?: readonly number[];
  /** UDP ports, at either end, whose packets are never RTP. */
  nonRtpPorts?: readonly number[];
  /** The largest unit that the decompressor reassembles from segments. Default 0: none. */
  mrru?: number;
  /** ROHC packets longer than this are sent as segments, where `mrru` allows. */
  mtu?: number;
  /**
   * A flow that is silent for this long gives up its context. By default that takes a day, or a
   * minute if CIDs are scarce and the flow has never come back from such a silence.
   */
  idleTimeoutMs?: number;
  /** Turns on timer-based RTP timestamps. The link's delay must never vary by more than this. */
  timerBasedJitterMs?: number;
  /**
   * The share of a ROHCv2 sequence number's range that is kept for packets that the link delivers
   * late, at the cost of longer headers after loss. Default `none`.
   */
  reorderRatio?: 'none' | 'quarter' | 'half' | 'three-quarters';
  /**
   * In modes `u` and `o`: a flow that loses up to this many packets in a row loses nothing more, and
   * the decompressor guesses nothing. Default 0: a few repetitions, and guesses after longer loss.
   */
  toleratedLoss?: number;
  /**
   * For a compressor whose decompressor may have served another before it. In mode `r`, or with
   * `toleratedLoss`, it then trusts no ACK for ten seconds, since any could be for that one.
   */
  restarted?: boolean;
}

/** ROHC-TCP and ROHCv1 send nothing but dynamic chains for a window much longer. */
export const MAX_TOLERATED_LOSS = 10_000;

/** RFC 5795 §5.1.1. */
export const HIGHEST_CID = { small: 15, large: 16383 };

/** In the order of their numbers in RFC 5225 §6.8.2.4. */
const REORDER_RATIOS = ['none', 'quarter', 'half', 'three-quarters'] as const;

/** A ROHC packet, feedback aside, is at most this much longer than its IP packet. */
export const MAX_EXPANSION = 32;

export const enum ProfileId {
  Uncompressed = 0x0000,
  Rtp = 0x0001,
  Udp = 0x0002,
  Esp = 0x0003,
  Ip = 0x0004,
  Tcp = 0x0006,
  RtpUdpLite = 0x0007,
  UdpLite = 0x0008,
  V2Rtp = 0x0101,
  V2Udp = 0x0102,
  V2Esp = 0x0103,
  V2Ip = 0x0104,
  V2RtpUdpLite = 0x0107,
  V2UdpLite = 0x0108,
}

const FAMILIES = {
  v1: [0x0000, 0x0001, 0x0002, 0x0003, 0x0004, 0x0006, 0x0007, 0x0008],
  v2: [0x0000, 0x0006, 0x0101, 0x0102, 0x0103, 0x0104, 0x0107, 0x0108],
};

const hex = (id: unknown): string =>
  typeof id === 'number' ? `0x${id.toString(16).padStart(4, '0')}` : JSON.stringify(id);

/** The profiles that an option names, in rising order. */
export function profileIds(profiles: 'v1' | 'v2' | readonly number[]): readonly number[] {
  if (typeof profiles !== 'object') return FAMILIES[oneOf('profiles', profiles, ['v1', 'v2'])];
  const ids = [...new Set([ProfileId.Uncompressed, ...profiles])].sort((a, b) => a - b);
  for (const id of ids) {
    if (!FAMILIES.v1.includes(id) && !FAMILIES.v2.includes(id)) {
      throw new RangeError(`profiles: there is no profile ${hex(id)}`);
    }
    // RFC 5795 §5.1.2: a packet names only the low octet of its profile.
    if (id > 0xff && ids.includes(id & 0xff)) {
      throw new RangeError(`profiles: choose one of ${hex(id & 0xff)} and ${hex(id)}, not both`);
    }
  }
  return ids;
}

/** Numbered as the Mode field of RFC 3095. */
export const enum ModeId {
  None,
  Unidirectional,
  Optimistic,
  Reliable,
}

export function modeId(mode: Mode): ModeId {
  const ids = { u: ModeId.Unidirectional, o: ModeId.Optimistic, r: ModeId.Reliable };
  return ids[oneOf('mode', mode, ['u', 'o', 'r'])];
}

export function modeName(mode: ModeId): Mode {
  return mode === ModeId.Reliable ? 'r' : mode === ModeId.Optimistic ? 'o' : 'u';
}

/** Options that have been checked, with their defaults. */
export interface Settings {
  readonly mode: ModeId;
  readonly largeCids: boolean;
  readonly maxCid: number;
  readonly profiles: readonly number[];
  readonly rohcLib: boolean;
  readonly staticIpId: boolean;
  readonly rtpPorts: ReadonlySet<number>;
  readonly nonRtpPorts: ReadonlySet<number>;
  readonly mrru: number;
  readonly mtu: number;
  readonly idleTimeoutMs: number | undefined;
  readonly timerBased: boolean;
  readonly jitterMs: number;
  /** In quarters. */
  readonly reorderRatio: number;
  /** 0 in mode `r`, which tolerates any. */
  readonly toleratedLoss: number;
  /** The same in any mode, for the RFC 3095 flows that a decompressor takes out of mode `r`. */
  readonly optimisticLoss: number;
  readonly restarted: boolean;
}

const MAX_UNIT = 1 << 17;
const MAX_MS = 2 ** 31 - 1;

export function settingsOf(options: Options): Settings {
  const largeCids = oneOf('cid', options.cid ?? 'small', ['small', 'large']) === 'large';
  const highestCid = largeCids ? HIGHEST_CID.large : HIGHEST_CID.small;
  const rohcLib = oneOf('dialect', options.dialect ?? 'rfc', ['rfc', 'rohc-lib']) === 'rohc-lib';
  const mode = modeId(options.mode ?? 'u');
  const toleratedLoss = integer('toleratedLoss', options.toleratedLoss ?? 0, 0, MAX_TOLERATED_LOSS);
  const { idleTimeoutMs } = options;
  return {
    mode,
    largeCids,
    maxCid: integer('maxCid', options.maxCid ?? highestCid, 0, highestCid),
    profiles: profileIds(options.profiles ?? 'v1'),
    rohcLib,
    staticIpId: rohcLib || options.staticIpId === true,
    rtpPorts: ports('rtpPorts', options.rtpPorts),
    nonRtpPorts: ports('nonRtpPorts', options.nonRtpPorts),
    mrru: integer('mrru', options.mrru ?? 0, 0, MAX_UNIT),
    mtu: integer('mtu', options.mtu ?? MAX_UNIT, 2, MAX_UNIT),
    idleTimeoutMs:
      idleTimeoutMs === undefined ? undefined : integer('idleTimeoutMs', idleTimeoutMs, 1, MAX_MS),
    timerBased: options.timerBasedJitterMs !== undefined && !rohcLib,
    jitterMs: integer('timerBasedJitterMs', options.timerBasedJitterMs ?? 0, 0, MAX_MS),
    reorderRatio: REORDER_RATIOS.indexOf(
      oneOf('reorderRatio', options.reorderRatio ?? 'none', REORDER_RATIOS),
    ),
    toleratedLoss: mode === ModeId.Reliable ? 0 : toleratedLoss,
    optimisticLoss: toleratedLoss,
    restarted: options.restarted === true,
  };
}

function oneOf<T extends string>(name: string, value: T, allowed: readonly T[]): T {
  if (allowed.includes(value)) return value;
  throw new RangeError(`${name}: expected ${allowed.join(' or ')}, not ${JSON.stringify(value)}`);
}

function integer(name: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${name}: expected a whole number from ${min} to ${max}, not ${value}`);
}

function ports(name: string, list: readonly number[] = []): Set<number> {
  return new Set(list.map((port) => integer(name, port, 0, 65535)));
}

/** What a daemon has, where the library has mode `u` and small CIDs. */
export const DAEMON_OPTIONS = { mode: 'r', cid: 'large' } as const satisfies Options;
