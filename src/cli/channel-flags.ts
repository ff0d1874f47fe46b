// A channel model as flags: `--loss` for the forward direction, `--reverse-loss` for the other.
import { UsageError } from '../errors.ts';
import {
  type ChannelModel,
  DEFAULT_BURST_LENGTH,
  DEFAULT_MIN_FRAME_BYTES,
  DEFAULT_QUEUE_MS,
  DEFAULT_REORDER_DEPTH,
  maxBurstLoss,
  type Outage,
  withDefaults,
} from '../lab/channel.ts';
import {
  decimal,
  flag,
  integer,
  listOf,
  share,
  type ValueFlag,
  type ValueType,
} from './flag-values.ts';
import { formatPercent } from './format.ts';

const MS_PER_UNIT: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

function parseDuration(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)(ms|s|m|h)$/.exec(text);
  return match ? Number(match[1]) * MS_PER_UNIT[match[2]] : undefined;
}

const outage: ValueType<Outage> = {
  expected: 'a start and a length such as 30s+10m',
  parse(text) {
    const [startMs, durationMs, ...more] = text.split('+').map(parseDuration);
    if (startMs === undefined || durationMs === undefined || more.length > 0) return undefined;
    return { startMs, durationMs };
  },
};

const milliseconds = decimal(0, 600_000);

type Field = keyof ChannelModel;

const FIELDS: Record<Field, [name: string, type: ValueType<unknown>, describe: string]> = {
  loss: ['loss', share, 'Frames lost independently, as 10% or 0.1'],
  burstLoss: ['burst-loss', share, 'Frames lost in bursts'],
  burstLength: [
    'burst-length',
    decimal(1, 1e6),
    `Mean frames in a burst (${DEFAULT_BURST_LENGTH})`,
  ],
  outages: ['outages', listOf(outage), 'Times when all is lost, as 30s+10m,1h+5s'],
  delayMs: ['delay-ms', milliseconds, 'Delay'],
  jitterMs: ['jitter-ms', milliseconds, 'Up to this much more delay; keeps the order'],
  reorder: ['reorder', share, 'Frames that are overtaken'],
  reorderDepth: ['reorder-depth', integer(1, 1000), `By this many (${DEFAULT_REORDER_DEPTH})`],
  duplicate: ['duplicate', share, 'Frames that arrive twice'],
  bitErrorRate: ['bit-error-rate', share, 'Bits flipped and not caught by Ethernet, as 1e-5'],
  rateKbps: ['rate-kbps', decimal(0.1, 1e7), "The link's rate, Ethernet headers included"],
  queueMs: ['queue-ms', milliseconds, `The longest wait at that rate (${DEFAULT_QUEUE_MS})`],
  minFrameBytes: [
    'min-frame-bytes',
    integer(0, 1514),
    `A shorter frame is charged as this long (${DEFAULT_MIN_FRAME_BYTES})`,
  ],
};

type Prefix = '' | 'reverse-';

export function channelFlags(prefix: Prefix, without?: Field): Record<string, ValueFlag<unknown>> {
  return Object.fromEntries(
    Object.entries(FIELDS).flatMap(([field, [name, type, describe]]) =>
      field === without ? [] : Object.entries(flag(prefix + name, type, describe)),
    ),
  );
}

/** `base`, changed by the flags that were given. */
export function channelModel(
  flags: Readonly<Record<string, unknown>>,
  prefix: Prefix,
  base: ChannelModel = {},
): ChannelModel {
  const given = Object.entries(FIELDS)
    .map(([field, [name]]) => [field, flags[prefix + name]])
    .filter(([, value]) => value !== undefined);
  const model = { ...base, ...(Object.fromEntries(given) as ChannelModel) };
  const { burstLoss = 0, burstLength = DEFAULT_BURST_LENGTH } = model;
  if (burstLoss > maxBurstLoss(burstLength)) {
    const most = formatPercent(maxBurstLoss(burstLength), 1);
    throw new UsageError(
      `bursts of mean length ${burstLength} can lose at most ${most} of frames`,
      {
        fix: `lower --${prefix}burst-loss or raise --${prefix}burst-length`,
      },
    );
  }
  return model;
}

/** In words, for the head of a report. */
export function describeChannel(model: ChannelModel = {}): string {
  const { burstLength, reorderDepth, queueMs, minFrameBytes } = withDefaults(model);
  const percent = (part: number): string => `${Number((100 * part).toPrecision(6))}%`;
  const charge = minFrameBytes > 0 ? `frames charged ${minFrameBytes} bytes or more` : 'no padding';
  const parts = [
    model.rateKbps && `${model.rateKbps} kbit/s (${queueMs} ms of queue, ${charge})`,
    model.loss && `${percent(model.loss)} loss`,
    model.burstLoss && `${percent(model.burstLoss)} loss in bursts of ${burstLength}`,
    ...(model.outages ?? []).map(
      ({ startMs, durationMs }) => `${durationMs / 1000} s out at ${startMs / 1000} s`,
    ),
    model.delayMs && `${model.delayMs} ms delay`,
    model.jitterMs && `${model.jitterMs} ms jitter`,
    model.reorder && `${percent(model.reorder)} reordered by ${reorderDepth}`,
    model.duplicate && `${percent(model.duplicate)} duplicated`,
    model.bitErrorRate && `bit error rate ${model.bitErrorRate.toExponential()}`,
  ];
  return parts.filter(Boolean).join(', ') || 'clean';
}
