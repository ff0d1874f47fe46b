// The tables that `simulate` and `testbed` share, for the terminal and for their pages.
import type { ChannelModel } from '../lab/channel.ts';
import type { Experiment } from '../lab/experiments.ts';
import type { Figures, Summary } from '../lab/results.ts';
import { describeChannel } from './channel-flags.ts';
import { formatNumber, formatPercent } from './format.ts';

type Rows = string[][];

/** The runs on one channel. */
export interface Result<Of = Figures> extends Summary<Of> {
  readonly experiment: Experiment | undefined;
  readonly forward?: ChannelModel;
  readonly reverse?: ChannelModel;
}

/** One wrong packet in a thousand runs must not be rounded to none. */
function formatMean(mean: number, runs: number): string {
  if (runs === 1) return formatNumber(mean);
  return mean > 0 && mean < 0.01 ? '<0.01' : formatNumber(mean, 2);
}

export function channelRows({ forward, reverse }: Result): Rows {
  return [
    ['Forward', describeChannel(forward)],
    ['Reverse', describeChannel(reverse)],
  ];
}

export type PacketRow<Name> = readonly [name: Name, label: string, shown?: 'if any'];

export function packetRows<Name extends string>(
  { mean, max, confidence95, runs }: Summary<Record<Name | 'sent', number>>,
  counts: readonly PacketRow<Name>[],
): Rows {
  const several = runs.length > 1;
  const rows = counts
    .filter(([name, , ifAny]) => !ifAny || max[name] > 0)
    .map(([name, label]) => [
      label,
      formatMean(mean[name], runs.length),
      formatPercent(mean[name], mean.sent),
      confidence95 && `± ${formatNumber(confidence95[name], 2)}`,
      several && formatNumber(max[name]),
    ]);
  const heading = [several ? 'Mean' : 'Count', 'Share', confidence95 && '95% interval'];
  return [['Packets', ...heading, several && 'Most'], ...rows].map((cells) =>
    cells.filter((cell) => typeof cell === 'string'),
  );
}

export function byteRows({ perPacket, mean }: Summary): Rows {
  const row = (label: string, before: number, after: number): string[] => [
    label,
    before > 0 ? formatNumber(before, 2) : '',
    formatNumber(after, 2),
    before > 0 ? formatPercent(before - after, before) : '',
  ];
  const rows = [
    ['Bytes per packet sent', 'Plain', 'rohcd', 'Saved'],
    row('Headers', perPacket.headerBytesIn, perPacket.headerBytesOut),
    row('Feedback', 0, perPacket.feedbackBytes),
    row('Forward on the wire', perPacket.plainWireBytes, perPacket.wireBytes),
    row('Reverse on the wire', 0, perPacket.reverseWireBytes),
  ];
  if (mean.durationMs > 0) {
    const rate = (bytes: number): number => (8 * bytes) / mean.durationMs;
    rows.push(row('Forward, in kbit/s', rate(mean.plainWireBytes), rate(mean.wireBytes)));
  }
  return rows;
}

const THESIS_SETUP = 'unchanged experiment, rohc-lib 1.4, mode o, constant IP-ID';
const ROHC_LIB_SETUP = 'unchanged experiment, version 2.4, mode o, rising IP-ID';

/** The ends' own drops, and what others got in this experiment. */
export function noteRows({ drops, runs, experiment }: Result): Rows {
  const reasons = Object.entries(drops).map(([name, n]) => `${name} ${formatMean(n, runs.length)}`);
  const rows = [['Drops', reasons.join(', ') || 'none']];
  const { thesisUndelivered, rohcLib } = experiment ?? {};
  if (thesisUndelivered !== undefined) {
    rows.push(['Thesis', `${thesisUndelivered} undelivered (${THESIS_SETUP})`]);
  }
  if (rohcLib) {
    const { undelivered, wrong } = rohcLib;
    rows.push(['rohc-lib', `${undelivered} undelivered, ${wrong} wrong (${ROHC_LIB_SETUP})`]);
  }
  return rows;
}

/** A count's mean, with its interval where there is one. */
export function meanCell<Name extends string>(
  name: Name,
): (result: Summary<Record<Name, number>>) => string {
  return ({ mean, confidence95, runs }) => {
    const value = formatMean(mean[name], runs.length);
    return confidence95?.[name] ? `${value} ± ${formatNumber(confidence95[name], 1)}` : value;
  };
}

/** By their headings. */
export type Columns<Of> = Readonly<Record<string, (result: Result<Of>) => string>>;

export const USUAL_COLUMNS: Columns<Figures> = {
  Lost: meanCell('lost'),
  Undelivered: meanCell('undelivered'),
  Wrong: meanCell('wrong'),
  Header: ({ perPacket }) => formatNumber(perPacket.headerBytesOut, 2),
  Feedback: ({ perPacket }) => formatNumber(perPacket.feedbackBytes, 2),
};

const PUBLISHED_COLUMNS: Columns<unknown> = {
  Thesis: ({ experiment }) => String(experiment?.thesisUndelivered ?? '-'),
  'rohc-lib': ({ experiment }) =>
    experiment?.rohcLib ? `${experiment.rohcLib.undelivered}/${experiment.rohcLib.wrong}` : '-',
};

export const PUBLISHED_LEGEND = [
  ['Thesis', `undelivered (${THESIS_SETUP})`],
  ['rohc-lib', `undelivered/wrong (${ROHC_LIB_SETUP})`],
];

/** A row for each experiment, beside the figures that others got. */
export function experimentRows<Of extends Figures>(
  results: readonly Result<Of>[],
  own: Columns<Of>,
): Rows {
  const columns: Columns<Of> = {
    Experiment: ({ experiment }) => experiment?.name ?? 'Your channel',
    Sent: ({ mean }) => formatNumber(mean.sent),
    ...own,
    ...(results[0].experiment && PUBLISHED_COLUMNS),
  };
  const cells = Object.values(columns);
  return [Object.keys(columns), ...results.map((result) => cells.map((cell) => cell(result)))];
}
