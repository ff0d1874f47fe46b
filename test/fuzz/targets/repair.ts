// Makes the lengths and checksums of a mutated packet agree again, or it would go uncompressed.
import { internetChecksum, u16 } from '../../support/packets.ts';
import { pooledCopy } from './channel.ts';

function setChecksum(header, at) {
  header.set([0, 0], at);
  header.set(u16(internetChecksum(header)), at);
}

/** For each protocol, mends its header and returns its size and the protocol after it. */
const MENDERS = {
  4: mendIp,
  41: mendIp,
  0: ipv6Option,
  43: ipv6Option,
  60: ipv6Option,
  51: (ah) => [4 * (ah[1] + 2), ah[0]],
  47: (gre) => [4 + [0x80, 0x20, 0x10].filter((flag) => gre[0] & flag).length * 4, 4],
  55: (mine) => {
    const size = mine[1] & 0x80 ? 12 : 8;
    setChecksum(mine.subarray(0, size), 2);
    return [size, mine[0]];
  },
  17: (udp) => {
    udp.set(u16(udp.length), 4);
    return [udp.length];
  },
};

function ipv6Option(option) {
  return [8 * (option[1] + 1), option[0]];
}

function mendIp(ip) {
  if (ip[0] >> 4 === 6) {
    ip.set(u16(ip.length - 40), 4);
    return [40, ip[6]];
  }
  ip.set(u16(ip.length), 2);
  if (ip.length >= 20) setChecksum(ip.subarray(0, 20), 10);
  return [20, ip[9]];
}

export function repaired(bytes) {
  const packet = pooledCopy(bytes);
  for (let at = 0, protocol = 4; MENDERS[protocol] && at + 8 <= packet.length;) {
    const [size, next] = MENDERS[protocol](packet.subarray(at));
    at += size;
    protocol = next;
  }
  return packet;
}
