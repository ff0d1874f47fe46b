// Asks the daemons for their status, once or again and again.
import { setTimeout as sleep } from 'node:timers/promises';
import { requestStatus } from '../../daemon/control/client.ts';
import { Failure } from '../../errors.ts';
import { type DaemonFlags, forEachDaemon } from '../daemon-flags.ts';
import { pageFor } from './page.ts';
import { formatStatus } from './text.ts';

interface StatusFlags extends DaemonFlags {
  readonly json?: boolean;
}

const WATCH_INTERVAL_MS = 1000;

const HOME = '\x1b[H';
const CLEAR_LINE_END = '\x1b[K';
const CLEAR_BELOW = '\x1b[J';

export async function showStatus(flags: StatusFlags): Promise<void> {
  const isHealthy = await report(flags, (text) => console.log(text));
  if (!isHealthy) process.exitCode = 1;
}

/** Outlasts a restart of the daemon. Ends by a signal, or when nobody reads any more. */
export async function watchStatus(flags: StatusFlags): Promise<void> {
  const { stdout } = process;
  let isRead = true;
  stdout.once('error', () => (isRead = false));
  while (isRead) {
    const parts: string[] = [];
    await report(flags, (text) => parts.push(text)).catch((error: unknown) => {
      if (!(error instanceof Failure)) throw error;
      parts.push(
        flags.json
          ? JSON.stringify({ healthy: false, error: error.message })
          : `rohcd: ${error.message}`,
      );
    });
    const text = parts.join('\n');
    if (flags.json) stdout.write(`${text}\n`);
    else stdout.write(stdout.isTTY ? redraw(text, stdout.rows) : `${text}\n\n`);
    await sleep(WATCH_INTERVAL_MS);
  }
}

/** Resolves to whether every daemon is healthy. */
async function report(flags: StatusFlags, print: (text: string) => void): Promise<boolean> {
  const verdicts: boolean[] = [];
  await forEachDaemon(flags, async (socket) => {
    const status = await requestStatus(socket);
    const gap = verdicts.length > 0 ? '\n' : '';
    print(
      flags.json ? JSON.stringify(status) : gap + formatStatus(status, pageFor(process.stdout)),
    );
    verdicts.push(status.healthy);
  });
  return verdicts.every(Boolean);
}

/** Overwrites rather than clears, which would flicker. */
function redraw(text: string, rows: number): string {
  const lines = text.split('\n');
  const room = (rows || Infinity) - 1;
  const shown =
    lines.length > room
      ? [...lines.slice(0, room - 1), `… and ${lines.length - room + 1} more lines`]
      : lines;
  return HOME + shown.map((line) => `${line}${CLEAR_LINE_END}\n`).join('') + CLEAR_BELOW;
}
