// What outlives a daemon that is killed. The kernel itself removes the tunnel and its routes.
import { selectedTos } from '../config/effective.ts';
import type { Config } from '../config/schema.ts';
import { Failure, reasonOf } from '../errors.ts';
import { findInterface } from '../io/netlink/interfaces.ts';
import { Netlink } from '../io/netlink/socket.ts';
import { removeRedirect } from '../io/redirect.ts';
import { MissingTc } from '../io/tc.ts';
import { pathForThisNamespace, removeIfStale } from './control/path.ts';

/** Resolves to a description of each thing that was removed. */
export async function removeLeftovers(config: Config): Promise<string[]> {
  const { tunnel, link, control } = config;
  if (exists(tunnel.name)) {
    throw new Failure(`${tunnel.name} exists, so its daemon seems to be running`, {
      fix: 'stop it, and it cleans up by itself',
    });
  }
  const removed = [];
  if (link.interface && exists(link.interface) && removeFilter(config, link.interface)) {
    removed.push(`the filter on ${link.interface}`);
  }
  for (const path of [control.socket, pathForThisNamespace(control.socket)]) {
    const wasStale = await removeIfStale(path).catch((cause: unknown) => {
      throw new Failure(`cannot remove ${path}: ${reasonOf(cause)}`, { cause });
    });
    if (wasStale) removed.push(path);
  }
  return removed;
}

function exists(interfaceName: string): boolean {
  const netlink = new Netlink();
  try {
    return findInterface(netlink, interfaceName) !== undefined;
  } finally {
    netlink.close();
  }
}

/** Also without `select`, which may have been taken out of the file since the crash. */
function removeFilter(config: Config, link: string): boolean {
  try {
    return removeRedirect(link, config.tunnel.name);
  } catch (error) {
    if (error instanceof MissingTc && selectedTos(config).length === 0) return false;
    throw error;
  }
}
