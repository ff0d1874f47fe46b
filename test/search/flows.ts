// Steady flows of any length, one kind for each profile.
import {
  esp,
  internetChecksum,
  ipv4,
  payload,
  raw,
  rtp,
  u16,
  u32,
  udp,
} from '../support/packets.ts';

/** For the option `rtpPorts`. */
export const RTP_PORT = 5004;

const DATA = payload(20);
const datagram = (port, data) => udp({ destinationPort: port, checksum: 0 }, data);
const tcp = (host) => [...u16(4000 + host), ...u16(80), ...u32(0), ...u32(5), ...u32(0x501003e7)];

function numberRtp(packet, sn) {
  packet.writeUInt16BE(sn & 0xffff, 30);
  packet.writeUInt32BE((160 * sn) >>> 0, 32);
}

/** `number` writes the sequence number, where the packet has one that ROHC takes for its own. */
const KINDS = {
  uncompressed: { layer: () => raw(253, DATA) },
  rtp: { layer: (host) => datagram(RTP_PORT, rtp({ ssrc: host }, DATA)), number: numberRtp },
  /** It starts in the UDP profile, and keeps its CID when it is recognised. */
  'detected-rtp': { layer: (host) => datagram(6000, rtp({ ssrc: host }, DATA)), number: numberRtp },
  udp: { layer: () => datagram(5000, DATA) },
  esp: {
    layer: (host) => esp({ spi: host }, DATA),
    number: (packet, sn) => packet.writeUInt32BE(sn >>> 0, 24),
  },
  ip: { layer: () => raw(253, DATA) },
  tcp: { layer: (host) => raw(6, [...tcp(host), ...u32(0), ...DATA]) },
};

export const FLOW_KINDS = Object.keys(KINDS);

export const hasOwnSn = (kind) => KINDS[kind].number !== undefined;

/**
 * Returns a function that makes packet `n` of the flow to `host`. Each of its `changes` has moved
 * the TTL, and made the IP-ID jump.
 */
export function steadyFlow(kind, host, firstSn = 0) {
  const { layer, number } = KINDS[kind];
  const template = ipv4({ destination: [10, 0, 1, host], checksum: 0 }, layer(host));
  // No profile but 0x0000 takes an IP version of 5.
  if (kind === 'uncompressed') template[0] = 0x55;
  return (n, changes = 0) => {
    const packet = Buffer.from(template);
    packet.writeUInt16BE((firstSn + n + 1000 * changes) & 0xffff, 4);
    packet[8] -= changes;
    packet.writeUInt16BE(internetChecksum(packet.subarray(0, 20)), 10);
    packet.writeUInt32BE(n, packet.length - 4);
    if (kind === 'tcp') packet.writeUInt32BE((DATA.length * n) >>> 0, 24);
    number?.(packet, firstSn + n);
    return packet;
  };
}
