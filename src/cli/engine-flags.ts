// The library's options, as flags of the same names.
import type { InferredOptionTypes } from 'yargs';
import { UsageError } from '../errors.ts';
import { MAX_TOLERATED_LOSS, type Options } from '../codec/rohc/options.ts';
import { flag, integer, listOf, oneOf, type ValueType } from './flag-values.ts';

const ports = listOf(integer(1, 0xffff));

const reorderRatio = oneOf(['none', 'quarter', 'half', 'three-quarters']);

const profiles: ValueType<NonNullable<Options['profiles']>> = {
  expected: 'v1, v2 or a list of profiles such as 0x0000,0x0002',
  parse: (text) => oneOf(['v1', 'v2']).parse(text) ?? listOf(integer(0, 0xffff)).parse(text),
};

export const ENGINE_FLAGS = {
  ...flag('mode', oneOf(['u', 'o', 'r']), 'u (one-way), o (optimistic) or r (reliable)'),
  ...flag('cid', oneOf(['small', 'large']), 'small (16 flows) or large (16,384)'),
  ...flag('max-cid', integer(0, 16_383), 'The highest context identifier'),
  ...flag('profiles', profiles, 'v1, v2, or a list such as 0x0000,0x0002'),
  ...flag('dialect', oneOf(['rfc', 'rohc-lib']), "rfc, or rohc-lib for that library's departures"),
  ...flag('rtp-ports', ports, 'UDP ports that are taken for RTP at once'),
  ...flag('non-rtp-ports', ports, 'UDP ports that are never taken for RTP'),
  ...flag('reorder-ratio', reorderRatio, `For ROHCv2: ${reorderRatio.expected}`),
  ...flag('idle-timeout-ms', integer(1, 86_400_000), 'How long a silent flow keeps its context'),
  ...flag('timer-based-jitter-ms', integer(0, 10_000), 'Timer-based timestamps, for this jitter'),
  ...flag(
    'tolerated-loss',
    integer(0, MAX_TOLERATED_LOSS),
    'Packets in a row that a flow may lose',
  ),
};

export type EngineFlags = InferredOptionTypes<typeof ENGINE_FLAGS>;

/** Holds only the options that were given, so that it can be spread over defaults. */
export function engineOptions(flags: EngineFlags): Options {
  return withoutUndefined({
    mode: flags.mode,
    cid: flags.cid,
    maxCid: flags['max-cid'],
    profiles: flags.profiles,
    dialect: flags.dialect,
    rtpPorts: flags['rtp-ports'],
    nonRtpPorts: flags['non-rtp-ports'],
    reorderRatio: flags['reorder-ratio'],
    idleTimeoutMs: flags['idle-timeout-ms'],
    timerBasedJitterMs: flags['timer-based-jitter-ms'],
    toleratedLoss: flags['tolerated-loss'],
  });
}

export function withoutUndefined<Fields extends object>(fields: Fields): Partial<Fields> {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given) as Partial<Fields>;
}

/** The engine is the judge of which options go together; it refuses the rest with a RangeError. */
export async function checkEngineOptions(options: Options): Promise<void> {
  const { settingsOf } = await import('../codec/rohc/options.ts');
  try {
    settingsOf(options);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    const asFlag = (name: string): string => `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
    throw new UsageError(cause.message.replace(/^\w+(?=:)/, asFlag), { cause });
  }
}
