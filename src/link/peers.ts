import { formatMac } from '../packet/address-text.ts';
import { GroupSender } from './channel/group.ts';
import { Sealer } from './channel/seal.ts';
import { MacTable } from './mac-table.ts';
import { type Directory, Peer } from './peer.ts';
import { claimRoutes, Routing } from './routing.ts';
import type { Account, Station } from './station.ts';
import { Scope } from './wire/format.ts';

/** The peers, and the ways to find one. */
export class Peers implements Directory {
  /** The listed ones, and the discovered ones in the order of their discovery. */
  all: Peer[] = [];
  byMac = new MacTable<Peer>();
  byTapMac = new MacTable<Peer>();
  routing: Routing<Peer>;
  readonly group: GroupSender;

  /** What a peer has counted passes to `account` when it goes. */
  constructor(
    private readonly station: Station,
    private readonly account: Account,
  ) {
    const { key, negotiate } = station.settings;
    const sealer = negotiate
      ? new Sealer(station, Scope.Group, station.ids.instance)
      : new Sealer(station, Scope.Stamped);
    this.group = new GroupSender(station, account, key && sealer);
    this.routing = new Routing(station.settings, this.all);
    this.applySettings();
  }

  /**
   * Whether packets for everyone go on the broadcast channel. Otherwise each peer gets a copy on
   * its own, which for a lone peer costs no more and is reliable.
   */
  get usesBroadcast(): boolean {
    return this.station.settings.carrier === 'ethernet' && this.all.length > 1;
  }

  listed(name: string): Peer | undefined {
    return this.all.find((peer) => peer.name === name && !peer.discovered);
  }

  /** Brings the table into line with the settings. Peers that stay are not disturbed. */
  applySettings(): void {
    const { peers, maxDiscoveredPeers } = this.station.settings;
    const names = new Set(peers.map(({ name }) => name));
    const unlisted = this.all.filter((peer) => !peer.discovered && !names.has(peer.name));
    const surplus = this.all.filter((peer) => peer.discovered).slice(maxDiscoveredPeers);
    for (const peer of [...unlisted, ...surplus]) this.retire(peer);
    for (const { name, mac, routes } of peers) {
      const peer = this.listed(name) ?? this.create(name, false);
      peer.routes = routes;
      if (mac) this.assignMac(peer, mac);
    }
    this.reindex();
  }

  setMac(peer: Peer, mac: Uint8Array): void {
    this.assignMac(peer, mac);
    this.reindex();
  }

  discover(mac: Uint8Array): Peer {
    const name = formatMac(mac);
    const peer = this.create(name, true);
    this.station.report({ type: 'peer_discovered', peer: name });
    this.setMac(peer, mac);
    return peer;
  }

  forget(peer: Peer): void {
    this.retire(peer);
    this.reindex();
  }

  allowsSource(peer: Peer, bytes: Uint8Array, start: number, end: number): boolean {
    return this.routing.allowsSource(peer, bytes, start, end);
  }

  reindex(): void {
    const { settings } = this.station;
    this.byMac = new MacTable();
    this.byTapMac = new MacTable();
    for (const peer of this.all) {
      if (!peer.resolved) continue;
      this.byMac.add(peer.mac, peer);
      if (peer.tapMac) this.byTapMac.add(peer.tapMac, peer);
    }
    if (settings.tunnelMode === 'tun') this.routeDiscovered();
    this.routing = new Routing(settings, this.all);
  }

  close(): void {
    for (const peer of this.all) this.retire(peer);
    this.group.reset();
    this.reindex();
  }

  /** Of two that announce one address, the first to be discovered has it. */
  private routeDiscovered(): void {
    const taken = this.all.flatMap((peer) => (peer.discovered ? [] : peer.routes));
    for (const peer of this.all.filter(({ discovered }) => discovered)) {
      peer.routes = claimRoutes(peer.announcedAddresses, this.station.settings.addresses, taken);
      taken.push(...peer.routes);
    }
  }

  private create(name: string, discovered: boolean): Peer {
    const peer = new Peer(this.station, this, name, discovered);
    this.all.push(peer);
    return peer;
  }

  /** An address has one owner: the last to be given it. */
  private assignMac(peer: Peer, mac: Uint8Array): void {
    const owner = this.all.find((other) => other.resolved && Buffer.compare(other.mac, mac) === 0);
    if (owner && owner !== peer) {
      if (owner.discovered) this.retire(owner);
      else owner.resolved = false;
    }
    peer.setMac(mac);
  }

  private retire(peer: Peer): void {
    peer.close();
    this.account.add(peer.account);
    this.all = this.all.filter((other) => other !== peer);
    if (peer.discovered) this.station.report({ type: 'peer_forgotten', peer: peer.name });
  }
}
