// Frames with EtherTypes of their own, on one segment.
import { etherType } from '../../values/network.ts';
import type { CarrierKind } from '../carrier.ts';
import { DEFAULT_ETHER_TYPES } from './medium.ts';

const keys = {
  ethertype: etherType
    .default(DEFAULT_ETHER_TYPES.etherType)
    .describe('The EtherType of frames that hold one ROHC packet and nothing else.'),
  control_ethertype: etherType
    .default(DEFAULT_ETHER_TYPES.controlEtherType)
    .describe('The EtherType of all other frames: short packets, feedback, bundles, control.'),
};

export type EthernetKeys = typeof keys;

export const ETHERNET: CarrierKind<EthernetKeys> = {
  title: 'Ethernet',
  keys,
  peerKeys: ['mac', 'address'],
  features: ['tap', 'discovery', 'select'],
  load: async () => (await import('./open.ts')).openEthernet,

  check({ config: { link, peers }, isWritten, report }) {
    if (link.interface === undefined) {
      report(['link', 'interface'], 'is missing; name the interface that leads to the peers');
    }
    if (link.ethertype === link.control_ethertype) {
      const key = isWritten(['link', 'control_ethertype']) ? 'control_ethertype' : 'ethertype';
      report(['link', key], 'ethertype and control_ethertype must differ');
    }
    peers.forEach(({ mac, address }, index) => {
      if (mac && address) report(['peers', index], 'has both "mac" and "address"; keep one');
      if (!mac && !address) report(['peers', index], 'needs a "mac" or an "address"');
    });
  },
};
