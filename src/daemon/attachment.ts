// All that the daemon has on one link interface: the carrier, the tunnel, the data path between
// them, and an ear on the kernel. It lasts until one of the two interfaces is no longer what it was.
import { selectedTos } from '../config/effective.ts';
import type { LoadedConfig } from '../config/load.ts';
import { Failure } from '../errors.ts';
import { findInterface, type Interface, isAboutInterface } from '../io/netlink/interfaces.ts';
import { parseInterface, readRpFilter, setRpFilter } from '../io/netlink/interfaces.ts';
import { type Message, MessageType } from '../io/netlink/message.ts';
import { parseNeighbour } from '../io/netlink/neighbours.ts';
import { Group, Netlink, subscribe } from '../io/netlink/socket.ts';
import { addRedirect, removeRedirect } from '../io/redirect.ts';
import type { LinkEvent } from '../link/events.ts';
import type { LinkSettings } from '../link/settings.ts';
import { tunnelMtuOf } from '../link/sizes.ts';
import type { Carrier } from './carrier.ts';
import { DataPath } from './data-path.ts';
import { SystemDrops } from './drops.ts';
import { openEthernetCarrier } from './ethernet-carrier.ts';
import { logDrop, logLinkEvent } from './link-events.ts';
import { linkSettings } from './link-settings.ts';
import type { Log } from './log.ts';
import { linkDownProblem, linkMtuProblem, type Problems } from './problems.ts';
import { rpFilterProblem, shadowedRouteProblem } from './problems.ts';
import { needsResolver, Resolver } from './resolver.ts';
import { classifier } from './selection.ts';
import { reportPeers, type Status } from './status.ts';
import { createTunnel, type Tunnel } from './tunnel.ts';
import { openUdpCarrier, refuseLoop } from './udp-carrier.ts';
import type { Undo } from './undo.ts';

export interface Owner {
  readonly log: Log;
  readonly problems: Problems;
  /** Takes all that has to be closed, also when the constructor throws. */
  readonly undo: Undo;
  /** The attachment is of no more use. */
  readonly onLost: (failure: Failure) => void;
}

export class Attachment {
  private readonly netlink: Netlink;
  private readonly carrier: Carrier;
  private readonly settings: LinkSettings;
  private readonly tunnel: Tunnel;
  private readonly drops: SystemDrops;
  private dataPath: DataPath | undefined;
  private resolver: Resolver | undefined;
  private hasCarrier = true;

  /** Claims the interfaces, and so fails for most of what can be wrong. Nothing is sent yet. */
  constructor(
    private readonly loaded: LoadedConfig,
    key: Uint8Array | undefined,
    private readonly owner: Owner,
  ) {
    const { config } = loaded;
    const { undo, log } = owner;
    const openCarrier = config.link.carrier === 'udp' ? openUdpCarrier : openEthernetCarrier;
    this.drops = new SystemDrops((reason) => logDrop(log, reason));
    this.netlink = undo.own(new Netlink());
    this.carrier = openCarrier(loaded, this.netlink);
    undo.own(this.carrier.port);
    this.settings = linkSettings(config, this.carrier, key);
    this.tunnel = createTunnel(loaded, this.settings, this.netlink);
    undo.own(this.tunnel.port);
    refuseLoop(loaded, this.netlink, this.tunnel.index);
  }

  start(): void {
    const { config } = this.loaded;
    const { undo, log } = this.owner;
    const { carrier, tunnel, settings, drops, netlink } = this;
    const dataPath = new DataPath({
      settings,
      drops,
      tunnel: tunnel.port,
      wire: carrier.port,
      framing: carrier.framing,
      onEvent: (event) => this.onLinkEvent(event),
      onTunnelDeleted: () => this.lose(`${tunnel.name} was deleted`),
    });
    this.dataPath = undo.own(dataPath);
    if (carrier.interface && needsResolver(config)) {
      this.resolver = new Resolver(config, carrier.interface.index, netlink, dataPath, log);
      undo.own(this.resolver);
    }
    this.watchKernel();
    if (carrier.interface && settings.selective) this.select(carrier.interface);
  }

  status(): Omit<Status, 'pid' | 'uptimeMs'> {
    const { dataPath, settings, tunnel, carrier } = this;
    if (!dataPath) throw new Failure('it is still starting');
    // Routes are not watched, because a routing daemon may change them all the time.
    this.checkRouting();
    const overruns = {
      tunnel_overrun: findInterface(this.netlink, tunnel.index)?.sendDrops ?? 0,
      link_overrun: carrier.port.countOverruns(),
    };
    return dataPath.act((link, nowMs) => {
      const { peers, totals } = link.status(nowMs);
      return {
        tunnel: { name: tunnel.name, mode: settings.tunnelMode, mtu: tunnelMtuOf(settings) },
        link: { carrier: settings.carrier, interface: carrier.interface?.name, mtu: settings.mtu },
        peers: reportPeers(peers, this.loaded.config, nowMs),
        totals: {
          ...totals,
          drops: { ...totals.drops, ...this.drops.counts, ...overruns },
        },
        problems: this.owner.problems.list(),
      };
    });
  }

  private select({ name, index }: Interface): void {
    const { netlink, tunnel, carrier } = this;
    addRedirect(name, tunnel.name, classifier(selectedTos(this.loaded.config), carrier.mac));
    this.owner.undo.add(() => {
      // It may have been renamed, or have taken the filter away with it.
      const link = findInterface(netlink, index);
      if (link) removeRedirect(link.name, tunnel.name);
    });
  }

  private onLinkEvent(event: LinkEvent): void {
    logLinkEvent(this.owner.log, this.carrier, event);
    if (event.type === 'unknown_sender') this.resolver?.doubtSoon();
    if (event.type === 'peer_silent') this.resolver?.refreshSoon();
  }

  // What the kernel announces.

  private watchKernel(): void {
    const groups = Group.Links | Group.Ipv4Settings | (this.resolver ? Group.Neighbours : 0);
    const port = subscribe(groups, {
      onMessage: (message) => this.onAnnouncement(message),
      onOverrun: () => this.survey(),
    });
    this.owner.undo.own(port);
    this.survey();
  }

  private survey(): void {
    const { interface: link } = this.carrier;
    if (link) this.checkLink(link, findInterface(this.netlink, link.index));
    this.checkRouting();
    this.resolver?.refreshSoon();
  }

  private onAnnouncement(message: Message): void {
    const { interface: link } = this.carrier;
    const neighbour = parseNeighbour(message);
    if (neighbour) {
      this.resolver?.learn(neighbour);
    } else if (message.type === MessageType.NewSettings) {
      this.checkRouting();
    } else if (link && isAboutInterface(message)) {
      const changed = parseInterface(message);
      const isDeleted = message.type === MessageType.DeleteLink;
      if (changed.index === link.index) this.checkLink(link, isDeleted ? undefined : changed);
    }
  }

  private checkLink(before: Interface, now: Interface | undefined): void {
    if (!now) return this.lose(`${before.name} was deleted`);
    const isSameMac = now.mac && Buffer.compare(now.mac, this.carrier.mac) === 0;
    if (this.settings.carrier === 'ethernet' && !isSameMac) {
      return this.lose(`the MAC of ${now.name} changed`);
    }
    this.owner.problems.set('link_down', linkDownProblem(now));
    this.owner.problems.set('link_mtu', linkMtuProblem(now, this.settings));
    if (now.hasCarrier && !this.hasCarrier) {
      this.dataPath?.act((link, nowMs) => link.wake(nowMs));
      this.resolver?.refreshSoon();
    }
    this.hasCarrier = now.hasCarrier;
  }

  private checkRouting(): void {
    const { netlink, tunnel } = this;
    // Its deletion is reported by its port.
    if (!findInterface(netlink, tunnel.index)) return;
    // No route leads into a selecting tunnel. udev may set the distribution's value again later.
    if (this.settings.selective && readRpFilter(netlink, tunnel.index) !== 0) {
      setRpFilter(netlink, tunnel.index, 0);
    }
    this.owner.problems.set('route_shadowed', shadowedRouteProblem(netlink, tunnel));
    this.owner.problems.set('rp_filter', rpFilterProblem(netlink, tunnel, this.settings));
  }

  private lose(problem: string): void {
    this.owner.onLost(new Failure(problem, { fix: 'start rohcd again' }));
  }
}
