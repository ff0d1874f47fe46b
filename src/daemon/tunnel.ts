// Creating the tunnel, and giving it its MTU, addresses and routes.
import { writeFileSync } from 'node:fs';
import { formatPrefix } from '../config/addresses.ts';
import type { LoadedConfig } from '../config/load.ts';
import { errorCode, Failure, reasonOf } from '../errors.ts';
import { findInterface, setMac, setMtu, setUp, silence } from '../io/netlink/interfaces.ts';
import { addAddress, addRoute } from '../io/netlink/routes.ts';
import type { Netlink } from '../io/netlink/socket.ts';
import type { Port } from '../io/port.ts';
import { openTunnel, type TunnelMode } from '../io/tun.ts';
import type { LinkSettings, Prefix } from '../link/settings.ts';
import { tunnelMtuOf } from '../link/sizes.ts';
import { GET_PRIVILEGES, isRefusal } from './privileges.ts';

export interface Tunnel {
  readonly port: Port;
  readonly name: string;
  readonly index: number;
  /** The peers' routes that the kernel does not use, since it had one for the same prefix. */
  readonly shadowedRoutes: readonly Prefix[];
}

/** Leaves nothing behind if it throws. */
export function createTunnel(
  loaded: LoadedConfig,
  settings: LinkSettings,
  netlink: Netlink,
): Tunnel {
  const { name } = loaded.config.tunnel;
  const port = open(loaded, settings.tunnelMode);
  try {
    const index = findInterface(netlink, name)?.index;
    if (index === undefined) throw new Failure(`${name} was renamed or deleted as it was created`);
    setMtu(netlink, index, tunnelMtuOf(settings));
    if (settings.tunnelMode === 'tap') setMac(netlink, index, settings.mac);
    else stopRouterSolicitations(name);
    if (settings.selective) silence(netlink, index);
    setUp(netlink, index);

    for (const address of settings.addresses) {
      explaining(name, address, () => addAddress(netlink, index, address));
    }
    // Behind a TAP a route needs a next hop, which only the administrator knows.
    const routes =
      settings.tunnelMode === 'tun' ? settings.peers.flatMap((peer) => peer.routes) : [];
    const shadowedRoutes = routes.filter(
      (route) => !explaining(name, route, () => addRoute(netlink, index, route)),
    );
    return { port, name, index, shadowedRoutes };
  } catch (error) {
    port.close();
    throw error;
  }
}

function open({ config, locate }: LoadedConfig, mode: TunnelMode): Port {
  const { name } = config.tunnel;
  try {
    return openTunnel(name, mode);
  } catch (cause) {
    if (errorCode(cause) === 'EBUSY') {
      throw new Failure(`${locate('tunnel', 'name')}: an interface "${name}" exists already`, {
        fix: 'stop the rohcd that has it, or choose another name',
        cause,
      });
    }
    if ((cause as NodeJS.ErrnoException).syscall === 'open') {
      const fix = isRefusal(cause)
        ? 'run it as root, or let this user open the device and give it CAP_NET_ADMIN'
        : 'run "modprobe tun", or give the container that device';
      throw new Failure(`cannot open /dev/net/tun: ${reasonOf(cause)}`, { fix, cause });
    }
    const fix = isRefusal(cause) ? GET_PRIVILEGES : undefined;
    throw new Failure(`cannot create ${name}: ${reasonOf(cause)}`, { fix, cause });
  }
}

/** The kernel would send these for ever, on a link that should be silent when it is idle. */
function stopRouterSolicitations(name: string): void {
  try {
    writeFileSync(`/proc/sys/net/ipv6/conf/${name}/router_solicitations`, '0');
  } catch {
    // There is no IPv6, or /proc/sys is read-only; they come ever more rarely, and do no harm.
  }
}

function explaining<Result>(name: string, prefix: Prefix, add: () => Result): Result {
  try {
    return add();
  } catch (cause) {
    const lacksIpv6 = prefix.address.length > 4 && errorCode(cause) !== 'EINVAL';
    throw new Failure(`cannot add ${formatPrefix(prefix)} to ${name}: ${reasonOf(cause)}`, {
      fix: lacksIpv6
        ? 'turn IPv6 on (net.ipv6.conf.default.disable_ipv6=0), or remove it'
        : undefined,
      cause,
    });
  }
}
