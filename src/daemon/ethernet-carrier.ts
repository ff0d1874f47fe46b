import { parseMac } from '../config/addresses.ts';
import { selectedTos } from '../config/effective.ts';
import type { LoadedConfig } from '../config/load.ts';
import type { Config } from '../config/schema.ts';
import { errorCode, Failure, reasonOf } from '../errors.ts';
import { openPacketSocket } from '../io/packet-socket.ts';
import type { Port } from '../io/port.ts';
import { formatMac } from '../packet/address-text.ts';
import { AS_IS, type Carrier, payloadMtu, reusablePort, type Situation } from './carrier.ts';
import { GET_PRIVILEGES, isRefusal } from './privileges.ts';
import { OWN_MARK } from './selection.ts';

export function openEthernetCarrier(loaded: LoadedConfig, situation: Situation): Carrier {
  const { config, locate } = loaded;
  const found = situation.link!;
  const { name, mac } = found;
  if (!mac) {
    throw new Failure(`${locate('link', 'interface')}: ${name} does not carry Ethernet frames`, {
      fix: 'set link.carrier to udp',
    });
  }
  const mtu = payloadMtu(loaded, found.mtu);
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
  return {
    port: reusablePort(situation) ?? openSocket(config, name),
    framing: AS_IS,
    interface: found,
    mac,
    mtu,
    macOf: (peer) => (peer.mac === undefined ? undefined : parseMac(peer.mac)),
    describeStranger: formatMac,
  };
}

function openSocket(config: Config, name: string): Port {
  try {
    return openPacketSocket(name, {
      receives: [config.link.ethertype, config.link.control_ethertype],
      mark: selectedTos(config).length > 0 ? OWN_MARK : undefined,
    });
  } catch (cause) {
    if (errorCode(cause) === undefined) throw cause;
    const fix = isRefusal(cause) ? GET_PRIVILEGES : undefined;
    throw new Failure(`cannot open a packet socket on ${name}: ${reasonOf(cause)}`, { fix, cause });
  }
}
