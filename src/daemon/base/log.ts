// The daemon's log: lines on standard error, limited so that no flood can fill a disk.
import { type DestinationStream, destination, type Logger, pino, stdTimeFunctions } from 'pino';
import type { Config } from '../../config/schema.ts';
import { type Level, lineFormatter, placeOfStandardError } from './log-format.ts';

/** Each message is logged at most this often in each period. */
const BURST = 20;
const PERIOD_MS = 60_000;

/** What may wait for a reader that has stalled. Packets must not wait for it, so more is lost. */
const MAX_BACKLOG_BYTES = 256 * 1024;

function standardError(): DestinationStream {
  const stream = destination({ dest: 2, sync: false, maxLength: MAX_BACKLOG_BYTES });
  // A full disk, or a terminal that has hung up, is no reason to stop the link.
  return stream.on('error', () => {});
}

export class Log {
  private readonly logger: Logger;
  /** How often each message has come in its current period. */
  private readonly counts = new Map<string, number>();
  private formatLine!: (jsonLine: string) => string;

  constructor(
    settings: Config['log'],
    stream: DestinationStream = standardError(),
    private readonly place = placeOfStandardError(),
  ) {
    const formatters = { level: (label: string) => ({ level: label }) };
    const timestamp = stdTimeFunctions.isoTime;
    const write = (line: string): void => stream.write(this.formatLine(line));
    this.logger = pino({ base: undefined, formatters, timestamp }, { write });
    this.configure(settings);
  }

  configure({ level, format }: Config['log']): void {
    this.logger.level = level;
    this.formatLine = lineFormatter(format, this.place);
  }

  /** `message` is one of a fixed set; whatever varies goes in `fields`. */
  write(level: Level, message: string, fields: object = {}): void {
    if (!this.logger.isLevelEnabled(level)) return;
    const count = (this.counts.get(message) ?? 0) + 1;
    this.counts.set(message, count);
    if (count === 1) setTimeout(() => this.endPeriod(level, message), PERIOD_MS).unref();
    if (count <= BURST) this.logger[level](fields, message);
  }

  private endPeriod(level: Level, message: string): void {
    const count = (this.counts.get(message) ?? 0) - BURST;
    this.counts.delete(message);
    if (count > 0) this.logger[level]({ like: message, count }, 'more messages were left out');
  }
}
