// Runs tc(8).
import { spawnSync } from 'node:child_process';
import { delimiter } from 'node:path';
import { errorCode, Failure, reasonOf } from '../errors.ts';

const TIMEOUT_MS = 30_000;

export class MissingTc extends Failure {
  constructor() {
    super('cannot find the program "tc"', { fix: 'install iproute2' });
  }
}

/** Returns the output, or throws a `Failure` that quotes the complaint. */
export function tc(...args: string[]): string {
  // Only root has these folders in its PATH.
  const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].filter(Boolean).join(delimiter);
  const { status, stdout, stderr, error } = spawnSync('tc', args, {
    env: { PATH },
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
    maxBuffer: Infinity,
  });
  if (errorCode(error) === 'ENOENT') throw new MissingTc();
  if (error) throw new Failure(`cannot run tc: ${reasonOf(error)}`, { cause: error });
  if (status === 0) return stdout;
  const complaint = stderr.split('\n')[0].replace(/^(Error|RTNETLINK answers): |\.$/g, '');
  const fix = /not permitted/.test(complaint) ? 'run it as root, or with CAP_NET_ADMIN' : undefined;
  throw new Failure(`"tc ${args.slice(0, 4).join(' ')}" failed: ${complaint}`, { fix });
}
