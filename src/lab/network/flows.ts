// Traffic between two hosts from real sockets, so that the kernel writes and checks every header.
import { randomBytes } from 'node:crypto';
import type { Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { Host } from './host.ts';
import { datagramsOf, play, type UdpTraffic } from './player.ts';
import { waitUntil } from './wait.ts';

/** A UDP socket that keeps what it sends and receives. */
export class UdpEnd {
  readonly sent: Uint8Array[] = [];
  readonly received: Buffer[] = [];

  /** `to` is left out for a connected socket. */
  constructor(
    private readonly socket: UdpSocket,
    private readonly to?: { address: string; port: number },
  ) {
    socket.on('message', (payload) => this.received.push(payload));
    // An ICMP error is a datagram that did not arrive, which the counts show.
    socket.on('error', () => {});
  }

  send(payload: Uint8Array): void {
    this.sent.push(payload);
    if (this.to) this.socket.send(payload, this.to.port, this.to.address);
    else this.socket.send(payload);
  }

  /** Sends the payloads of built-in UDP traffic, each at its time. */
  async play(spec: UdpTraffic, seed: number): Promise<void> {
    await play(datagramsOf(spec, seed), [this]);
  }
}

/** Two sockets on `port`, which send to each other through the tunnel. */
export function openUdpFlow(
  a: Host,
  b: Host,
  port: number,
  ipVersion: 4 | 6 = 4,
): Promise<[UdpEnd, UdpEnd]> {
  return openUdpPair(a, b, port, ipVersion === 4 ? 'tunnelAddress' : 'tunnelAddress6');
}

export type AddressKind = 'linkAddress' | 'tunnelAddress' | 'tunnelAddress6';

export function openUdpPair(
  a: Host,
  b: Host,
  port: number,
  kind: AddressKind,
): Promise<[UdpEnd, UdpEnd]> {
  async function open(local: Host, remote: Host): Promise<UdpEnd> {
    const socket = await local.udpSocket(local[kind], port);
    // Being connected makes Linux's IP-ID rise by one. IPv6 has none, and Node 20 cannot connect an
    // IPv6 socket that came from another process.
    if (kind === 'tunnelAddress6') return new UdpEnd(socket, { address: remote[kind], port });
    socket.connect(port, remote[kind]);
    await once(socket, 'connect');
    return new UdpEnd(socket);
  }
  return Promise.all([open(a, b), open(b, a)]);
}

/** Sends random bytes by TCP through the tunnel, and tells whether exactly those came out. */
export async function transferByTcp(
  from: Host,
  to: Host,
  port: number,
  length: number,
): Promise<boolean> {
  const data = randomBytes(length);
  const server = await to.listen(to.tunnelAddress, port);
  let received: Buffer | undefined;
  server.once('connection', (socket: Socket) => {
    buffer(socket).then(
      (bytes) => (received = bytes),
      () => (received = Buffer.alloc(0)),
    );
  });
  const client = await from.connect(to.tunnelAddress, port);
  // A reset shows as missing data.
  client.on('error', () => {}).end(data);
  await waitUntil('the TCP transfer to end', () => received !== undefined || !server.listening);
  server.close();
  return received?.equals(data) ?? false;
}
