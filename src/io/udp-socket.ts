// A batched UDP socket for IPv4 and IPv6. Each slot begins with the remote endpoint.
import { writeU16 } from '../packet/bytes.ts';
import { loadAddon } from './addon.ts';
import { RECEIVE_BUFFER_BYTES } from './packet-socket.ts';
import { Port } from './port.ts';

/** An IPv6 address, in which IPv4 is mapped (RFC 4291 §2.5.5.2), and a port. */
export const ENDPOINT_SIZE = 18;
const PORT_AT = 16;

/** `address` has 4 or 16 bytes. */
export function makeEndpoint(address: Uint8Array, port: number): Uint8Array {
  const endpoint = new Uint8Array(ENDPOINT_SIZE);
  if (address.length === 4) endpoint.fill(0xff, 10, 12);
  endpoint.set(address, PORT_AT - address.length);
  writeU16(endpoint, PORT_AT, port);
  return endpoint;
}

/** A socket on the unspecified IPv6 address serves both families. */
export function openUdpSocket(local: Uint8Array, interfaceName = ''): Port {
  const addon = loadAddon();
  const port = new Port(addon.openUdpSocket(local, interfaceName));
  addon.setReceiveBuffer(port.handle, RECEIVE_BUFFER_BYTES);
  return port;
}
