// Numbers and tables for people to read. The output is the same in every locale.

/** "12,345" or "12,345.60". Not by `Intl`, whose tables cost megabytes of resident memory. */
export function formatNumber(value: number, decimals = 0): string {
  return value.toFixed(decimals).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** "1 packet", "2,000 packets". */
export function formatCount(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;
}

const BYTE_UNITS = ['kB', 'MB', 'GB', 'TB'];

/** "512 B", "1.5 MB". */
export function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${formatNumber(bytes)} B`;
  let scaled = bytes / 1000;
  let unit = 0;
  for (; scaled >= 999.95 && unit < BYTE_UNITS.length - 1; unit++) scaled /= 1000;
  return `${formatNumber(scaled, 1)} ${BYTE_UNITS[unit]}`;
}

/** `part` as a share of `whole`: "12.5%", or "-" of nothing. */
export function formatPercent(part: number, whole: number): string {
  return whole === 0 ? '-' : `${formatNumber((100 * part) / whole, 1)}%`;
}

/**
 * Lines of aligned columns, without a final newline; a heading is just the first row. The first
 * `textColumns` are aligned left and the rest, which hold figures, right.
 */
export function formatTable(rows: readonly (readonly string[])[], textColumns = 1): string {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  }
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
