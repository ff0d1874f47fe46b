import { AddressTable } from '../../core/address-table.ts';
import { claimRoutes, Routing } from '../../core/routing.ts';
import { GroupSender } from '../channel/group.ts';
import type { NativeContext } from '../instance/context.ts';
import { Sealer } from '../seal/seal.ts';
import { Scope } from '../wire/format.ts';
import { Peer, type PeerPaths, type PeerTable } from './peer.ts';

const isIncompatible = (peer: Peer): boolean => peer.isIncompatible;

/** The peers, and the ways to find one. */
export class Peers implements PeerTable {
  /** The listed ones, and the discovered ones in the order of their discovery. */
  all: Peer[] = [];
  byAddress = new AddressTable<Peer>(0);
  routing: Routing<Peer>;
  readonly group: GroupSender;

  constructor(
    private readonly context: NativeContext,
    readonly paths: PeerPaths,
  ) {
    const { key, negotiate } = context.settings;
    const sealer = negotiate
      ? new Sealer(context, Scope.Group, context.ids.instance)
      : new Sealer(context, Scope.Stamped);
    this.group = new GroupSender(context, paths.outbound, key && sealer);
    this.routing = new Routing(context.settings, this.all);
    this.applySettings();
  }

  /**
   * Whether packets for everyone go on the broadcast channel. Otherwise each peer gets a copy on
   * its own, which for a lone peer costs no more and is reliable. That channel does not name its
   * scheme, so a peer with another would misread it.
   */
  get usesBroadcast(): boolean {
    const { broadcast } = this.context.settings.medium;
    return broadcast !== undefined && this.all.length > 1 && !this.all.some(isIncompatible);
  }

  listed(name: string): Peer | undefined {
    return this.all.find((peer) => peer.name === name && !peer.discovered);
  }

  /** Brings the table into line with the settings. Peers that stay are not disturbed. */
  applySettings(): void {
    const { peers, maxDiscoveredPeers } = this.context.settings;
    const names = new Set(peers.map(({ name }) => name));
    const unlisted = this.all.filter((peer) => !peer.discovered && !names.has(peer.name));
    const surplus = this.all.filter((peer) => peer.discovered).slice(maxDiscoveredPeers);
    for (const peer of [...unlisted, ...surplus]) this.retire(peer);
    for (const { name, address, routes } of peers) {
      const peer = this.listed(name) ?? this.create(name, false);
      peer.routes = routes;
      if (address) this.assignAddress(peer, address);
    }
    this.reindex();
  }

  setAddress(peer: Peer, address: Uint8Array): void {
    this.assignAddress(peer, address);
    this.reindex();
  }

  discover(address: Uint8Array): Peer {
    const name = this.context.settings.medium.formatAddress(address);
    const peer = this.create(name, true);
    this.context.report({ type: 'peer_discovered', peer: name });
    this.setAddress(peer, address);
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
    const { settings } = this.context;
    this.byAddress = new AddressTable(settings.medium.addressLength);
    for (const peer of this.all) if (peer.resolved) this.byAddress.add(peer.address, peer);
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
      peer.routes = claimRoutes(peer.announcedAddresses, this.context.settings.addresses, taken);
      taken.push(...peer.routes);
    }
  }

  private create(name: string, discovered: boolean): Peer {
    const peer = new Peer(this.context, this, name, discovered);
    this.all.push(peer);
    return peer;
  }

  /** An address has one owner: the last to be given it. */
  private assignAddress(peer: Peer, address: Uint8Array): void {
    const owner = this.all.find(
      (other) => other.resolved && Buffer.compare(other.address, address) === 0,
    );
    if (owner && owner !== peer) {
      if (owner.discovered) this.retire(owner);
      else owner.resolved = false;
    }
    peer.setAddress(address);
  }

  private retire(peer: Peer): void {
    peer.close();
    this.context.account.add(peer.account);
    this.all = this.all.filter((other) => other !== peer);
    if (peer.discovered) this.context.report({ type: 'peer_forgotten', peer: peer.name });
  }
}
