// From the configuration and the carrier to what the link needs.
import type { Carrier } from '../../carrier/carrier.ts';
import { selectedTos } from '../../config/effective.ts';
import type { PeerConfig } from '../../config/schema.ts';
import type { LinkSettings } from '../../link/core/settings.ts';
import { parsePrefix } from '../../values/addresses.ts';
import { type Members, schemeOf } from './members.ts';
import type { Setup } from './setup.ts';

export type SettingsInForce = LinkSettings & { readonly tunnelMtu: number };

export function peerName({ name, mac, address, port }: PeerConfig): string {
  return name ?? mac ?? (port === undefined ? String(address) : `${address} port ${port}`);
}

export function linkSettings(
  { config, key }: Setup,
  carrier: Carrier,
  members: Members,
): SettingsInForce {
  const { tunnel, link, discovery } = config;
  // Selected packets come with the next hop's MAC, and sized for the interface they were leaving.
  const selective = selectedTos(config).length > 0;
  const autoMtu = selective ? carrier.interface?.mtu : undefined;
  const settings: LinkSettings = {
    medium: carrier.medium,
    scheme: schemeOf(config, members),
    tunnelMode: selective ? 'tap' : tunnel.mode,
    selective,
    tunnelMtu: tunnel.mtu === 'auto' ? autoMtu : Math.max(tunnel.mtu, autoMtu ?? 0),
    addresses: tunnel.addresses.map(parsePrefix),
    negotiate: link.negotiate,
    guard: link.guard,
    resequenceMs: link.resequence_ms,
    bundleMs: link.bundle_ms,
    keepaliveMs: link.keepalive_ms,
    rateKbps: link.rate_kbps,
    key,
    maxDiscoveredPeers: discovery.enabled ? discovery.max_peers : 0,
    peers: config.peers.map((peer) => ({
      name: peerName(peer),
      address: carrier.addressOf(peer),
      routes: peer.routes.map(parsePrefix),
    })),
  };
  return { ...settings, tunnelMtu: members.protocol.tunnelMtu(settings) };
}
