import { errorCode, Failure, reasonOf } from '../../errors.ts';
import { openPacketSocket, type PacketSocketOptions } from '../../io/packet-socket.ts';
import { GET_PRIVILEGES, isRefusal } from '../../io/privileges.ts';
import { formatMac } from '../../packet/address-text.ts';
import { parseMac } from '../../values/addresses.ts';
import { type OpenCarrier, payloadMtu, reusablePort } from '../carrier.ts';
import { SocketPort } from '../socket-port.ts';
import type { EthernetKeys } from './kind.ts';
import { EthernetMedium } from './medium.ts';

export const openEthernet: OpenCarrier<EthernetKeys> = (config, situation) => {
  const { locate, mark, wasUnplugged } = situation;
  const found = situation.link!;
  const { name, mac } = found;
  if (!mac) {
    throw new Failure(`${locate('link', 'interface')}: ${name} does not carry Ethernet frames`, {
      fix: 'set link.carrier to udp',
    });
  }
  const mtu = payloadMtu(config, situation, found.mtu);
  if (mtu > found.mtu) {
    throw new Failure(`${locate('link', 'mtu')}: ${name} has an MTU of only ${found.mtu}`, {
      fix: 'raise that, or remove this key',
    });
  }
  const ownPeer = config.peers.findIndex((peer) => peer.mac === formatMac(mac));
  if (ownPeer >= 0) {
    throw new Failure(`${locate('peers', ownPeer, 'mac')}: this is ${name}'s own address`, {
      fix: 'give the one that "ip link" shows on the peer',
    });
  }
  const { ethertype: etherType, control_ethertype: controlEtherType } = config.link;
  // A packet socket stays deaf even if its interface comes back with the same index.
  const reused = wasUnplugged ? undefined : reusablePort(situation);
  return {
    port: reused ?? openSocket(name, { receives: [etherType, controlEtherType], mark }),
    medium: new EthernetMedium(mac, mtu, { etherType, controlEtherType }),
    interface: found,
    addressOf: (peer) => (peer.mac === undefined ? undefined : parseMac(peer.mac)),
  };
};

function openSocket(name: string, options: PacketSocketOptions): SocketPort {
  try {
    return new SocketPort(openPacketSocket(name, options));
  } catch (cause) {
    if (errorCode(cause) === undefined) throw cause;
    const fix = isRefusal(cause) ? GET_PRIVILEGES : undefined;
    throw new Failure(`cannot open a packet socket on ${name}: ${reasonOf(cause)}`, { fix, cause });
  }
}
