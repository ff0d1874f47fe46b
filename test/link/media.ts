// The media that the link's tests run on. Whatever the medium, tests name a station by its MAC and
// see each frame under an Ethernet header; these tables translate to and from what the link sees.
import { EthernetMedium } from '../../src/carrier/ethernet/medium.ts';
import { UdpMedium } from '../../src/carrier/udp/medium.ts';
import { ENDPOINT_SIZE, makeEndpoint } from '../../src/io/udp-socket.ts';
import { FrameProtocol } from '../../src/link/core/medium.ts';

export const RADIO_MTU = 127;

/** A radio with 2-byte addresses, and neither protocols nor padding: | to | from | payload | */
export class RadioMedium {
  headroom = 4;
  minPayload = 0;
  overhead = 4;
  addressLength = 2;
  broadcast = Uint8Array.of(0xff, 0xff);
  stableHeader = 4;
  hasProtocols = false;
  needsGuard = false;

  constructor(address, mtu = RADIO_MTU) {
    this.address = address;
    this.mtu = mtu;
  }

  writeHeader(bytes, at, to, protocol) {
    if (protocol !== FrameProtocol.Typed) throw new Error('this medium has no protocols');
    bytes.set(to, at);
    bytes.set(this.address, at + 2);
  }

  readHeader(bytes, at, header) {
    const isTo = ([high, low]) => bytes[at] === high && bytes[at + 1] === low;
    header.sourceAt = at + 2;
    header.protocol = FrameProtocol.Typed;
    header.isBroadcast = isTo(this.broadcast);
    return header.isBroadcast || isTo(this.address);
  }

  formatAddress(address) {
    return `0x${Buffer.from(address).toString('hex')}`;
  }
}

const TYPED = [0x88, 0x89];

/** `frame`, with `header` in place of its first `length` bytes. One that is cut short stays so. */
function withHeader(header, frame, length) {
  if (frame.length < length) return new Uint8Array(0);
  const bytes = new Uint8Array(header.length + frame.length - length);
  bytes.set(header);
  bytes.set(frame.subarray(length), header.length);
  return bytes;
}

const macFrom = (high, low) => (high === 0xff ? Array(6).fill(0xff) : [2, 0, 0, 0, high, low]);
const endpointOf = (mac) => makeEndpoint(Uint8Array.of(192, 0, 2, 1), (mac[4] << 8) | mac[5]);

export const MEDIA = {
  ethernet: {
    create: (mac, mtu, settings) => new EthernetMedium(mac, mtu, settings.etherType && settings),
    addressOf: (mac) => mac,
    toEthernet: (frame) => frame.slice(),
    fromEthernet: (frame) => frame,
  },
  udp: {
    create: (_mac, mtu) => new UdpMedium(mtu),
    addressOf: endpointOf,
    toEthernet(frame, mac) {
      const to = macFrom(frame[ENDPOINT_SIZE - 2], frame[ENDPOINT_SIZE - 1]);
      return withHeader([...to, ...mac, ...TYPED], frame, ENDPOINT_SIZE);
    },
    fromEthernet: (frame) => withHeader(endpointOf(frame.subarray(6)), frame, 14),
  },
  radio: {
    create: (mac, mtu) => new RadioMedium(mac.slice(4), mtu),
    addressOf: (mac) => mac.slice(4),
    toEthernet(frame) {
      const header = [...macFrom(frame[0], frame[1]), ...macFrom(frame[2], frame[3]), ...TYPED];
      return withHeader(header, frame, 4);
    },
    fromEthernet: (frame) => withHeader([frame[4], frame[5], frame[10], frame[11]], frame, 14),
  },
};
