// A datagram for each frame, on a routed path.
import { MIN_LINK_MTU } from '../../link/core/medium.ts';
import { Ipv6, Udp } from '../../packet/headers.ts';
import { hostRoute, isIpv6 } from '../../values/addresses.ts';
import { localAddress, port } from '../../values/network.ts';
import { flag } from '../../values/values.ts';
import type { CarrierKind } from '../carrier.ts';

const keys = {
  listen_address: localAddress
    .optional()
    .describe('The local address of the UDP carrier. By default it listens on all.'),
  port: port.default(8888).describe('The local port of the UDP carrier.'),
  outer_dscp: flag
    .default(true)
    .describe("Mark the UDP carrier's datagrams with the class of what they carry."),
};

export type UdpKeys = typeof keys;

const MIN_PATH_MTU = MIN_LINK_MTU + Ipv6.Size + Udp.Size;

export const UDP: CarrierKind<UdpKeys> = {
  title: 'UDP',
  keys,
  peerKeys: ['address', 'port'],
  features: [],
  guardReason: 'routed paths reorder',
  peerDefaults: ({ link }) => ({ port: link.port }),
  load: async () => (await import('./open.ts')).openUdp,

  check({ config: { link, peers }, report }) {
    if (link.mtu !== 'auto' && link.mtu < MIN_PATH_MTU) {
      report(['link', 'mtu'], `must be at least ${MIN_PATH_MTU} with the UDP carrier`);
    }
    peers.forEach(({ mac, address, routes }, index) => {
      const path = ['peers', index, 'address'];
      if (!address) return mac || report(path, 'is missing; the UDP carrier needs it');
      if (!canReach(link.listen_address, address)) {
        report(path, `cannot be reached from link.listen_address ${link.listen_address}`);
      }
      if (routes.includes(hostRoute(address))) {
        report(
          path,
          "is among the peer's routes, which would send the carrier into its own tunnel",
        );
      }
    });
  },
};

function canReach(local: string | undefined, remote: string): boolean {
  return local === undefined || local === '::' || isIpv6(local) === isIpv6(remote);
}
