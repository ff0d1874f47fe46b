// Where the control socket is. Network namespaces share /run, and each may have its own rohc0.
import { existsSync, lstatSync, readdirSync, rmSync, statSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { errorCode } from '../../errors.ts';

/** Where a daemon listens if one in another network namespace has taken the default path. */
export function pathForThisNamespace(defaultPath: string): string {
  return defaultPath.replace(/(\.sock)?$/, `@${statSync('/proc/self/ns/net').ino}.sock`);
}

/** The default paths of the daemons that have a socket in `folder` for this namespace. */
export function listSockets(folder: string): string[] {
  const files = existsSync(folder) ? readdirSync(folder) : [];
  const sockets = files.filter((file) => file.endsWith('.sock'));
  const paths = new Set(sockets.map((file) => join(folder, file.replace(/@\d+(?=\.sock$)/, ''))));
  return [...paths].filter(hasSocket).sort();
}

export function hasSocket(path: string): boolean {
  return existsSync(path) || existsSync(pathForThisNamespace(path));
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
