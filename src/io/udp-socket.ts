// A batched UDP socket for IPv4 and IPv6. Each slot begins with the remote endpoint.
import { formatIp } from '../packet/address-text.ts';
import { readU16, writeU16 } from '../packet/bytes.ts';
import { loadAddon } from './addon.ts';
import { RECEIVE_BUFFER_BYTES } from './packet-socket.ts';
import { Port } from './port.ts';

/** An IPv6 address, in which IPv4 is mapped (RFC 4291 §2.5.5.2), and a port. */
export const ENDPOINT_SIZE = 18;
const PORT_AT = 16;
const IPV4_AT = 12;
const MAPPED_PREFIX = Buffer.alloc(IPV4_AT).fill(0xff, IPV4_AT - 2);

/** `address` has 4 or 16 bytes. */
export function makeEndpoint(address: Uint8Array, port: number): Uint8Array {
  const endpoint = new Uint8Array(ENDPOINT_SIZE);
  if (address.length === 4) endpoint.set(MAPPED_PREFIX);
  endpoint.set(address, PORT_AT - address.length);
  writeU16(endpoint, PORT_AT, port);
  return endpoint;
}

export function formatEndpoint(endpoint: Uint8Array): string {
  const isIpv4 = MAPPED_PREFIX.equals(endpoint.subarray(0, IPV4_AT));
  const address = endpoint.subarray(isIpv4 ? IPV4_AT : 0, PORT_AT);
  return `${formatIp(address)} port ${readU16(endpoint, PORT_AT)}`;
}

/** A socket on the unspecified IPv6 address serves both families. */
export function openUdpSocket(local: Uint8Array, interfaceName = ''): Port {
  const addon = loadAddon();
  const port = new Port(addon.openUdpSocket(local, interfaceName));
  addon.setReceiveBuffer(port.handle, RECEIVE_BUFFER_BYTES);
  return port;
}
