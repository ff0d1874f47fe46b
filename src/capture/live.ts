// Samples an interface into a capture. The `cap` package does that in a process of its own, because
// it aborts whichever process it is in when the interface goes down.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Failure, reasonOf } from '../errors.ts';
import { CaptureInput } from './input.ts';

export interface SampleRequest {
  readonly interfaceName: string;
  readonly durationMs: number;
  /** In the language of pcap-filter(7); empty for all frames. */
  readonly filter: string;
}

/** What the sampler tells its parent. */
export type SamplerMessage =
  | { readonly type: 'started' | 'full' | 'absent' }
  | { readonly type: 'unloadable' | 'refused' | 'unwritable'; readonly reason: string };

export interface Sample {
  readonly input: CaptureInput;
  /** Why it is shorter than was asked, unless the user ended it. */
  readonly warning?: string;
}

export const MAX_SAMPLE_MEGABYTES = 256;

const WITHOUT_CAP = 'capture with "tcpdump -w FILE" and analyze that';

/** Ctrl-C ends the sample early. It goes to a file, so that reading it cannot delay the capture. */
export async function sampleInterface(
  request: SampleRequest,
  onStart: () => void,
): Promise<Sample> {
  const fd = openNamelessFile();
  try {
    const { last, ending } = await runSampler(request, fd, onStart);
    const name = request.interfaceName;
    const problem = problemOf(last, name);
    if (problem) throw problem;
    const crash = ending && `the cap package crashed (${ending}), as it does if ${name} goes down`;
    if (crash && fstatSync(fd).size === 0) throw new Failure(crash, { fix: WITHOUT_CAP });
    const early = last?.type === 'full' ? `${MAX_SAMPLE_MEGABYTES} MB is the most it takes` : crash;
    return {
      input: new CaptureInput(`/proc/self/fd/${fd}`, name),
      warning: early && `the sample ended early: ${early}`,
    };
  } finally {
    closeSync(fd);
  }
}

/** Traffic is private, and so no other user can open this, and no way of ending leaves it behind. */
function openNamelessFile(): number {
  try {
    const folder = mkdtempSync(join(tmpdir(), 'rohcd-'));
    const fd = openSync(join(folder, 'sample'), 'w', 0o600);
    rmSync(folder, { recursive: true });
    return fd;
  } catch (cause) {
    throw unwritable(reasonOf(cause));
  }
}

/** `ending` is the signal or status with which it failed, if it did. */
async function runSampler(
  request: SampleRequest,
  fd: number,
  onStart: () => void,
): Promise<{ last?: SamplerMessage; ending?: string }> {
  const child = fork(new URL('sampler.js', import.meta.url), [JSON.stringify(request)], {
    stdio: ['ignore', fd, process.env.ROHCD_DEBUG ? 'inherit' : 'ignore', 'ipc'],
  });
  let last: SamplerMessage | undefined;
  child.on('message', (message: SamplerMessage) => {
    last = message;
    if (message.type === 'started') onStart();
  });
  const interrupt = (): boolean => child.kill('SIGINT');
  process.once('SIGINT', interrupt);
  const [status, signal] = (await once(child, 'close')) as [number | null, string | null];
  process.off('SIGINT', interrupt);
  const failed = status !== 0 && signal !== 'SIGINT';
  return { last, ending: failed ? (signal ?? `status ${status}`) : undefined };
}

function problemOf(message: SamplerMessage | undefined, name: string): Failure | undefined {
  switch (message?.type) {
    case 'absent':
      return new Failure('--interface needs the optional package cap, which is not installed', {
        fix: `install libpcap-dev and run "${installCommand()}", or ${WITHOUT_CAP}`,
      });
    case 'unloadable':
      return new Failure(`the cap package does not load: ${message.reason}`, {
        fix: `install libpcap-dev and then cap again, or ${WITHOUT_CAP}`,
      });
    case 'refused':
      return new Failure(`cannot capture on ${name}: ${message.reason}`, {
        fix: /permi/i.test(message.reason) ? 'run it as root' : undefined,
      });
    case 'unwritable':
      return unwritable(message.reason);
    default:
      return undefined;
  }
}

/** Node finds a package beside an installed rohcd, or inside a checkout. */
function installCommand(): string {
  const root = join(import.meta.dirname, '..', '..');
  if (root.endsWith('/lib/node_modules/rohcd')) return 'npm install --global cap';
  return `npm install --no-save --prefix ${root.replace(/\/node_modules\/rohcd$/, '')} cap`;
}

function unwritable(reason: string): Failure {
  return new Failure(`cannot keep the sample in ${tmpdir()}: ${reason}`, {
    fix: 'set TMPDIR to another folder',
  });
}
