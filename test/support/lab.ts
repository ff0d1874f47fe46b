// The namespace lab, for tests. They need the build, since the lab runs the compiled daemon.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, readdirSync, readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { Lab } from '../../src/lab/network/lab.ts';
import { Meter } from '../../src/lab/network/meter.ts';
import { program } from './needs.ts';

function unmetPrivilege() {
  try {
    accessSync('/dev/net/tun', constants.R_OK | constants.W_OK);
  } catch {
    return '/dev/net/tun cannot be opened; run as root';
  }
  const user = process.getuid() === 0 ? [] : ['--user', '--map-root-user'];
  const { status } = spawnSync('unshare', [...user, '--net', '--mount', 'true']);
  return status === 0 ? undefined : 'network namespaces cannot be created; run as root';
}

/** A need for `describeNeeding`. Root is not required where user namespaces are allowed. */
export const namespaces = program('ip') ?? unmetPrivilege();

/** A lab that is closed when the current test ends. */
export async function labForTest(options) {
  const lab = await Lab.create(options);
  onTestFinished(() => lab.close());
  return lab;
}

/** Starts daemons on the first two hosts, as each other's only peer, and waits for the tunnel. */
export async function startPair(lab, changes = {}) {
  const [a, b] = lab.hosts;
  let daemons;
  const meter = await Meter.attach(lab.bridge, a, b, async () => {
    daemons = await Promise.all([
      a.startDaemon({ peers: [b.asPeer], ...changes }),
      b.startDaemon({ peers: [a.asPeer], ...changes }),
    ]);
  });
  return { a, b, daemons, meter };
}

/** The live processes that inherited `text` in their environment, with their command lines. */
export function processesMarked(text) {
  const read = (pid, name) => readFileSync(`/proc/${pid}/${name}`, 'latin1');
  return readdirSync('/proc').flatMap((pid) => {
    try {
      if (!/^\d+$/.test(pid) || !read(pid, 'environ').includes(text)) return [];
      return [{ pid: Number(pid), command: read(pid, 'cmdline').replaceAll('\0', ' ') }];
    } catch {
      // It has ended, or is another user's.
      return [];
    }
  });
}
