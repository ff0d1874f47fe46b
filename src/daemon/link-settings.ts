// From the configuration and the carrier to what the link needs.
import { parsePrefix } from '../config/addresses.ts';
import { engineOptions, selectedTos } from '../config/effective.ts';
import type { Config, PeerConfig } from '../config/schema.ts';
import type { LinkSettings } from '../link/settings.ts';
import type { Carrier } from './carrier.ts';

export function peerName({ name, mac, address, port }: PeerConfig): string {
  return name ?? mac ?? (port === undefined ? String(address) : `${address} port ${port}`);
}

export function linkSettings(config: Config, carrier: Carrier, key?: Uint8Array): LinkSettings {
  const { tunnel, link, discovery } = config;
  // Selected packets come with the next hop's MAC, and sized for the interface they were leaving.
  const selective = selectedTos(config).length > 0;
  const autoMtu = selective ? carrier.interface?.mtu : undefined;
  return {
    carrier: link.carrier,
    tunnelMode: selective ? 'tap' : tunnel.mode,
    selective,
    mac: carrier.mac,
    mtu: carrier.mtu,
    tunnelMtu: tunnel.mtu === 'auto' ? autoMtu : Math.max(tunnel.mtu, autoMtu ?? 0),
    addresses: tunnel.addresses.map(parsePrefix),
    etherType: link.ethertype,
    controlEtherType: link.control_ethertype,
    negotiate: link.negotiate,
    guard: link.guard,
    resequenceMs: link.resequence_ms,
    bundleMs: link.bundle_ms,
    key,
    maxDiscoveredPeers: discovery.enabled ? discovery.max_peers : 0,
    peers: config.peers.map((peer) => ({
      name: peerName(peer),
      mac: carrier.macOf(peer),
      routes: peer.routes.map(parsePrefix),
    })),
    rohc: engineOptions(config),
  };
}
