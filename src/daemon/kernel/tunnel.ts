// The tunnel interface, with its MTU, addresses and routes.
import { writeFileSync } from 'node:fs';
import { formatPrefix } from '../../values/addresses.ts';
import type { LoadedConfig } from '../../config/load.ts';
import { errorCode, Failure, reasonOf } from '../../errors.ts';
import { findInterface, setMac, setMtu, setUp, silence } from '../../io/netlink/interfaces.ts';
import { addAddress, addRoute, removeAddress, removeRoute } from '../../io/netlink/routes.ts';
import type { Netlink } from '../../io/netlink/socket.ts';
import type { Port } from '../../io/port.ts';
import { openTunnel, type TunnelMode } from '../../io/tun.ts';
import type { Prefix } from '../../packet/prefix.ts';
import type { SettingsInForce } from '../setup/link-settings.ts';
import { GET_PRIVILEGES, isRefusal } from '../../io/privileges.ts';

export class Tunnel {
  readonly port: Port;
  readonly name: string;
  readonly index: number;
  /** The peers' routes that the kernel does not use, since it had one for the same prefix. */
  shadowedRoutes: readonly Prefix[] = [];
  private addresses: readonly Prefix[] = [];
  private routes: readonly Prefix[] = [];

  /** Leaves nothing behind if it throws. */
  constructor(
    loaded: LoadedConfig,
    settings: SettingsInForce,
    private readonly netlink: Netlink,
  ) {
    const name = (this.name = loaded.config.tunnel.name);
    this.port = open(loaded, settings.tunnelMode);
    try {
      const index = findInterface(netlink, name)?.index;
      if (index === undefined)
        throw new Failure(`${name} was renamed or deleted as it was created`);
      this.index = index;
      if (settings.tunnelMode === 'tun') stopRouterSolicitations(name);
      this.configure(settings);
    } catch (error) {
      this.port.close();
      throw error;
    }
  }

  /** Restores what is missing, and removes only what it gave the interface itself. */
  configure(settings: SettingsInForce): void {
    const { netlink, index } = this;
    setMtu(netlink, index, settings.tunnelMtu);
    if (settings.tunnelMode === 'tap' && !this.hasMac(settings.medium.address)) {
      setMac(netlink, index, settings.medium.address);
    }
    if (settings.selective) silence(netlink, index);
    setUp(netlink, index);
    this.setAddresses(settings.addresses);
    // Behind a TAP a route needs a next hop, which only the administrator knows.
    const isTun = settings.tunnelMode === 'tun';
    this.setRoutes(isTun ? settings.peers.flatMap((peer) => peer.routes) : []);
  }

  /** Setting even the same one would flush the kernel's neighbours. */
  private hasMac(mac: Uint8Array): boolean {
    const present = findInterface(this.netlink, this.index)?.mac;
    return present !== undefined && Buffer.compare(present, mac) === 0;
  }

  /** Removal comes first, because an IPv4 address takes the later ones of its subnet with it. */
  private setAddresses(addresses: readonly Prefix[]): void {
    const { netlink, index, name } = this;
    for (const stale of without(this.addresses, addresses)) removeAddress(netlink, index, stale);
    this.addresses = addresses;
    for (const address of addresses) {
      explaining(name, address, () => addAddress(netlink, index, address));
    }
  }

  /** Removal comes last, so that a prefix which is split or joined always has a route. */
  private setRoutes(routes: readonly Prefix[]): void {
    const { netlink, index, name } = this;
    const stale = without(this.routes, routes);
    this.routes = [...stale, ...routes];
    const shadowed = routes.filter(
      (route) => !explaining(name, route, () => addRoute(netlink, index, route)),
    );
    for (const route of stale) removeRoute(netlink, index, route);
    this.routes = routes;
    this.shadowedRoutes = [...without(this.shadowedRoutes, [...stale, ...shadowed]), ...shadowed];
  }
}

function without(prefixes: readonly Prefix[], others: readonly Prefix[]): Prefix[] {
  const excluded = new Set(others.map(formatPrefix));
  return prefixes.filter((prefix) => !excluded.has(formatPrefix(prefix)));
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
