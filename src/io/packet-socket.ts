// Whole frames to and from one interface (packet(7)). The interface is never made promiscuous.
import { ETHER_TYPE_OFFSET } from '../packet/ethernet.ts';
import { loadAddon } from './addon.ts';
import { PacketType } from './batch.ts';
import * as bpf from './bpf.ts';
import { Metadata } from './bpf.ts';
import { Port } from './port.ts';

const VLAN_ID_MASK = 0x0fff;

/** Some 2500 small frames: enough to ride out a garbage collection at full rate. */
export const RECEIVE_BUFFER_BYTES = 1 << 20;

export interface PacketSocketOptions {
  /**
   * With a list, only frames of these types that are addressed to this host or to a group. With
   * "all", every frame that arrives; with "all-and-outgoing", also those that others send.
   */
  readonly receives: readonly number[] | 'all' | 'all-and-outgoing';
  /** The firewall mark of the frames that are sent. */
  readonly mark?: number;
}

/** One socket takes all the types, because a socket for each would lose the order between them. */
function filterFor(receives: PacketSocketOptions['receives']): bpf.Program {
  if (receives === 'all-and-outgoing') return [bpf.ACCEPT];
  const verdicts = ['accept', bpf.ACCEPT, 'reject', bpf.REJECT];
  const packetType = bpf.loadMetadata(Metadata.PacketType);
  if (receives === 'all') {
    return [packetType, bpf.ifEqual(PacketType.Outgoing, { yes: 'reject' }), ...verdicts];
  }
  return [
    packetType,
    bpf.ifAbove(PacketType.Multicast, { yes: 'reject' }),
    // The kernel has taken the tag out of a frame that belongs to a VLAN on top of this interface.
    bpf.loadMetadata(Metadata.HasVlanTag),
    bpf.ifEqual(0, { yes: 'untagged' }),
    bpf.loadMetadata(Metadata.VlanTag),
    bpf.and(VLAN_ID_MASK),
    bpf.ifEqual(0, { no: 'reject' }),
    'untagged',
    bpf.loadHalf(ETHER_TYPE_OFFSET),
    ...receives.map((etherType) => bpf.ifEqual(etherType, { yes: 'accept' })),
    bpf.REJECT,
    ...verdicts,
  ];
}

/** Slots hold the Ethernet header too; on a TUN, which has none, they hold the IP packet. */
export function openPacketSocket(interfaceName: string, options: PacketSocketOptions): Port {
  const { receives, mark } = options;
  const addon = loadAddon();
  const filter = bpf.assembleForSocket(filterFor(receives));
  const handle = addon.openPacketSocket(interfaceName, filter, receives === 'all-and-outgoing');
  try {
    addon.setReceiveBuffer(handle, RECEIVE_BUFFER_BYTES);
    if (mark !== undefined) addon.setMark(handle, mark);
    return new Port(handle);
  } catch (error) {
    addon.close(handle);
    throw error;
  }
}
