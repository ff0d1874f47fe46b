// Where the control socket is. Network namespaces share /run, and each may have its own rohc0.
import { lstatSync, rmSync, statSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { errorCode } from '../errors.ts';

/** Where a daemon listens if one in another network namespace has taken the default path. */
export function pathForThisNamespace(defaultPath: string): string {
  return defaultPath.replace(/(\.sock)?$/, `@${statSync('/proc/self/ns/net').ino}.sock`);
}

export function connectTo(path: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect({ path }, () => resolve(socket)).on('error', reject);
  });
}

/** Removes a socket on which nothing listens, and no other file. Returns whether it did. */
export async function removeIfStale(path: string): Promise<boolean> {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return false;
  const isStale = await connectTo(path).then(
    (socket) => {
      socket.destroy();
      return false;
    },
    (error) => errorCode(error) === 'ECONNREFUSED',
  );
  if (isStale) rmSync(path, { force: true });
  return isStale;
}
