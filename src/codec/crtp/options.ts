import { checkedOption } from '../vj/codec.ts';

/** The decompressor learns N from sequence numbers of four bits. */
export const MAX_N = 14;

const VARIANTS = ['ecrtp', 'crtp', 'iphc'] as const;
const ABSOLUTES = ['auto', 'ip-id', 'all'] as const;

/** Both ends of one direction take the same. The first eight are those of RFC 3544 §2. */
export interface CrtpOptions {
  /** Suboption 2, suboption 1, or neither, which is RFC 2507 alone. Default `ecrtp`. */
  readonly variant?: (typeof VARIANTS)[number];
  /** False if suboption 3 turns that kind of context off. Default true. */
  readonly tcp?: boolean;
  readonly nonTcp?: boolean;
  /** The highest CID of each kind. Default 15. */
  readonly tcpSpace?: number;
  readonly nonTcpSpace?: number;
  /** The most packets, and seconds, between refreshes; 0 for no limit. Default 256 and 5. */
  readonly fMaxPeriod?: number;
  readonly fMaxTime?: number;
  /** Default 168 octets. */
  readonly maxHeader?: number;

  /** No feedback can be sent, so UDP and RTP contexts are refreshed too. Default false. */
  readonly oneWay?: boolean;
  /** The least mean time between two CONTEXT_STATE packets. Default 50. */
  readonly feedbackIntervalMs?: number;
  /** Fixes ECRTP's N: a change is sent N + 1 times. By default it follows the link's loss. */
  readonly n?: number;
  /** What ECRTP sends in every packet. `auto`, the default, follows the link's loss. */
  readonly absolute?: (typeof ABSOLUTES)[number];
}

export type Settings = Required<Omit<CrtpOptions, 'n'>> & Pick<CrtpOptions, 'n'>;

/** @throws RangeError if an option has a value that it cannot take */
export function settingsOf(options: CrtpOptions): Settings {
  const { tcp = true, nonTcp = true, tcpSpace = 15, nonTcpSpace = 15, maxHeader = 168 } = options;
  const { fMaxPeriod = 256, fMaxTime = 5, oneWay = false, feedbackIntervalMs = 50, n } = options;
  return {
    variant: checkedChoice('variant', options.variant, VARIANTS),
    tcp,
    nonTcp,
    tcpSpace: checkedOption('tcpSpace', tcpSpace, 0, 0xff),
    nonTcpSpace: checkedOption('nonTcpSpace', nonTcpSpace, 0, 0xffff),
    fMaxPeriod: checkedOption('fMaxPeriod', fMaxPeriod, 0, 0xffff) || Infinity,
    fMaxTime: checkedOption('fMaxTime', fMaxTime, 0, 0xffff) || Infinity,
    maxHeader: checkedOption('maxHeader', maxHeader, 0, 0xffff),
    oneWay,
    feedbackIntervalMs: checkedOption('feedbackIntervalMs', feedbackIntervalMs, 0, 600_000),
    n: n === undefined ? n : checkedOption('n', n, 0, MAX_N),
    absolute: checkedChoice('absolute', options.absolute, ABSOLUTES),
  };
}

/** The first choice is the default. */
function checkedChoice<T extends string>(name: string, value: T | undefined, all: readonly T[]): T {
  if (value === undefined || all.includes(value)) return value ?? all[0];
  throw new RangeError(`${name} must be one of ${all.join(', ')}, not ${value}`);
}
