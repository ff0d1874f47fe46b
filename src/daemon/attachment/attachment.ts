// All that the daemon has on its link: the carrier, the tunnel and the data path between them. Both
// interfaces and most settings can be exchanged while the link's contexts live on.
import { isDeepStrictEqual } from 'node:util';
import { selectedTos } from '../../config/effective.ts';
import {
  findInterface,
  type Interface,
  readRpFilter,
  setRpFilter,
} from '../../io/netlink/interfaces.ts';
import type { Netlink } from '../../io/netlink/socket.ts';
import type { LinkEvent } from '../../link/core/events.ts';
import type { Carrier } from '../../carrier/carrier.ts';
import { DataPath, type Wiring } from './data-path.ts';
import type { SystemDrops } from '../status/drops.ts';
import { type FlowList, type FlowQuery, reportFlows } from '../status/flows.ts';
import { logLinkEvent } from './link-events.ts';
import type { Members } from '../setup/members.ts';
import { linkSettings, type SettingsInForce } from '../setup/link-settings.ts';
import type { Log } from '../base/log.ts';
import type { Problems } from '../status/problems.ts';
import { downProblem, rpFilterProblem } from '../kernel/checks.ts';
import { shadowedRouteProblem, tunnelMtuProblem } from '../kernel/checks.ts';
import type { Setup } from '../setup/setup.ts';
import { Resolver } from './resolver.ts';
import { OWN_MARK, Selection } from '../kernel/selection.ts';
import { type Figures, reportPeers, reportTotals } from '../status/status.ts';
import { Tunnel } from '../kernel/tunnel.ts';
import { Undo } from '../base/undo.ts';

export interface Owner {
  readonly members: Members;
  readonly log: Log;
  readonly problems: Problems;
  readonly drops: SystemDrops;
  readonly netlink: Netlink;
  /** Called in the middle of a turn of the data path. */
  readonly onTunnelDeleted: () => void;
}

export class Attachment {
  settings: SettingsInForce;
  carrier: Carrier;
  private tunnel: Tunnel;
  private readonly dataPath: DataPath;
  private readonly selection: Selection;
  private readonly undo: Undo;
  private resolver: Resolver | undefined;
  private isUnplugged = false;
  private isTunnelDeleted = false;
  private isTunnelUp = true;
  private hasCarrier = true;

  /** Leaves nothing behind if it throws. `link` is undefined only if none is configured. */
  constructor(
    private setup: Setup,
    link: Interface | undefined,
    private readonly owner: Owner,
  ) {
    const { members, log, netlink, drops } = owner;
    const undo = (this.undo = new Undo(log));
    try {
      this.carrier = this.openCarrier(setup, link);
      undo.add(() => this.carrier.port.close());
      this.settings = linkSettings(setup, this.carrier, members);
      this.tunnel = new Tunnel(setup, this.settings, netlink);
      undo.add(() => this.tunnel.port.close());
      this.carrier.checkRoutes?.(this.tunnel.index);
      const dataPath = new DataPath({
        ...this.wiring,
        drops,
        protocol: members.protocol,
        onEvent: (event) => this.onLinkEvent(event),
        onTunnelDeleted: () => this.onTunnelDeleted(),
      });
      this.dataPath = undo.own(dataPath);
      undo.add(() => this.resolver?.close());
      this.renewResolver();
      this.selection = undo.own(new Selection(netlink));
      this.selection.update(selectedTos(setup.config), this.carrier, this.tunnel);
    } catch (error) {
      undo.run();
      throw error;
    }
  }

  close(): void {
    this.undo.run();
  }

  /** Changes nothing if it throws. `link` is undefined while it is missing. */
  reconfigure(setup: Setup, link: Interface | undefined): void {
    const before = this.carrier;
    const carrier = this.openCarrier(setup, link, before);
    const hasNewPort = carrier.port !== before.port;
    const settings = linkSettings(setup, carrier, this.owner.members);
    try {
      this.configureSystem(setup, settings, carrier);
    } catch (error) {
      if (hasNewPort) carrier.port.close();
      this.configureSystem(this.setup, this.settings, before);
      throw error;
    }

    this.countOverruns();
    const hasSamePeers = isDeepStrictEqual(setup.config.peers, this.setup.config.peers);
    this.setup = setup;
    this.carrier = carrier;
    this.settings = settings;
    if (link) this.isUnplugged = false;
    this.dataPath.reconfigure(this.wiring);
    if (hasNewPort) before.port.close();
    if (hasNewPort || !hasSamePeers) this.renewResolver();
  }

  /** Notes what an announcement says, since that may be over by the time that `follow` looks. */
  notice({ index, isUp, hasCarrier }: Interface, isDeleted: boolean): void {
    if (index === this.tunnel.index && !isUp) this.isTunnelUp = false;
    if (index !== this.carrier.interface?.index) return;
    if (isDeleted) this.isUnplugged = true;
    if (isDeleted || !hasCarrier) this.hasCarrier = false;
  }

  /** Catches up with what has become of the two interfaces. */
  follow(link: Interface | undefined): void {
    if (this.isTunnelDeleted) this.recreateTunnel();
    const isTunnelUp = findInterface(this.owner.netlink, this.tunnel.index)?.isUp ?? false;
    // Going down has cost it its routes and its IPv6 addresses.
    if (isTunnelUp && !this.isTunnelUp) this.tunnel.configure(this.settings);
    this.isTunnelUp = isTunnelUp;

    if (!link) return;
    if (this.isUnplugged || !isAlike(link, this.carrier.interface!)) {
      this.reconfigure(this.setup, link);
      this.owner.log.write('info', 'link has changed', { interface: link.name, mtu: link.mtu });
    }
    if (link.hasCarrier && !this.hasCarrier) {
      this.dataPath.act((running, nowMs) => running.wake(nowMs));
      this.resolver?.refreshSoon();
    }
    this.hasCarrier = link.hasCarrier;
  }

  /** Brings the problems that concern the tunnel up to date. */
  checkTunnel(): void {
    const { tunnel, settings } = this;
    const { netlink, problems } = this.owner;
    const found = findInterface(netlink, tunnel.index);
    // Its deletion is reported by its port.
    if (!found) return;
    // No route leads into a selecting tunnel. udev may set the distribution's value again later.
    if (settings.selective && readRpFilter(netlink, tunnel.index) !== 0) {
      setRpFilter(netlink, tunnel.index, 0);
    }
    problems.set('tunnel_down', downProblem(found));
    problems.set('tunnel_mtu', tunnelMtuProblem(found, settings));
    if (!found.isUp) return;
    problems.set('route_shadowed', shadowedRouteProblem(netlink, tunnel));
    problems.set('rp_filter', rpFilterProblem(netlink, tunnel, settings));
  }

  figures(): Figures {
    this.countOverruns();
    return this.dataPath.act((link, nowMs) => {
      const { peers, totals, queue } = link.status(nowMs);
      return {
        peers: reportPeers(peers, this.setup.config, this.settings.medium, nowMs),
        totals: reportTotals(totals, this.owner.drops),
        queue,
      };
    });
  }

  flows(query: FlowQuery): FlowList {
    return this.dataPath.act((link, nowMs) => reportFlows(link.flows(), query, nowMs));
  }

  private get wiring(): Wiring {
    return { settings: this.settings, tunnel: this.tunnel.port, wire: this.carrier.port };
  }

  private openCarrier(setup: Setup, link: Interface | undefined, previous?: Carrier): Carrier {
    const { config, locate } = setup;
    return this.owner.members.openCarrier(config, {
      locate,
      netlink: this.owner.netlink,
      link: link ?? previous?.interface,
      mark: selectedTos(config).length > 0 ? OWN_MARK : undefined,
      previous,
      wasUnplugged: this.isUnplugged && link !== undefined,
    });
  }

  private configureSystem(setup: Setup, settings: SettingsInForce, carrier: Carrier): void {
    this.tunnel.configure(settings);
    carrier.checkRoutes?.(this.tunnel.index);
    this.selection.update(selectedTos(setup.config), carrier, this.tunnel);
  }

  private onTunnelDeleted(): void {
    this.isTunnelDeleted = true;
    this.owner.onTunnelDeleted();
  }

  private recreateTunnel(): void {
    this.tunnel.port.close();
    this.tunnel = new Tunnel(this.setup, this.settings, this.owner.netlink);
    this.dataPath.reconfigure(this.wiring);
    this.selection.update(selectedTos(this.setup.config), this.carrier, this.tunnel);
    this.isTunnelDeleted = false;
    this.owner.log.write('warn', 'the tunnel was deleted, and is made anew');
  }

  private renewResolver(): void {
    const { carrier, dataPath } = this;
    const { netlink, log } = this.owner;
    const peers = this.setup.config.peers.filter((peer) => !carrier.addressOf(peer));
    this.resolver?.close();
    this.resolver =
      carrier.interface && peers.length > 0
        ? new Resolver(peers, carrier.interface.index, netlink, dataPath, log)
        : undefined;
  }

  private countOverruns(): void {
    const { tunnel, carrier } = this;
    const { drops, netlink } = this.owner;
    const found = findInterface(netlink, tunnel.index);
    if (found) drops.follow('tunnel_overrun', tunnel.port, found.sendDrops);
    drops.follow('link_overrun', carrier.port, carrier.port.countOverruns());
  }

  private onLinkEvent(event: LinkEvent): void {
    logLinkEvent(this.owner.log, event);
    if (event.type === 'unknown_sender') this.resolver?.doubtSoon();
    if (event.type === 'peer_silent') this.resolver?.refreshSoon();
  }
}

/** In all that the settings are derived from. */
function isAlike(a: Interface, b: Interface): boolean {
  return a.index === b.index && a.mtu === b.mtu && isDeepStrictEqual(a.mac, b.mac);
}
