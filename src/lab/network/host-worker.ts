// A host's process: opens sockets in its namespace, and records what passes an interface.
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, isIPv6, type Server, Socket } from 'node:net';
import { Failure } from '../../errors.ts';
import { Batch, PacketType } from '../../io/batch.ts';
import { openPacketSocket } from '../../io/packet-socket.ts';
import type { Port } from '../../io/port.ts';
import { Recording } from './recording.ts';
import { serve } from './worker.ts';

export interface TappedPacket {
  readonly isOutgoing: boolean;
  readonly bytes: Buffer;
}

const batch = new Batch({ capacity: 64, maxLength: 65535 });
let tapped = new Recording<TappedPacket>();
let tap: Port | undefined;

function readTap(): void {
  while (tap?.receive(batch)) {
    for (let slot = 0; slot < batch.count; slot++) {
      const isOutgoing = batch.packetType(slot) === PacketType.Outgoing;
      tapped.add({ isOutgoing, bytes: Buffer.from(batch.view(slot)) });
    }
  }
}

function stopTap(): void {
  tap?.close();
  tap = undefined;
  tapped = new Recording();
}

const methods = {
  async bindUdp(address: string, port: number): Promise<UdpSocket> {
    const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4').bind(port, address);
    await once(socket, 'listening');
    return socket;
  },
  async listen(address: string, port: number): Promise<Server> {
    const server = createServer().listen(port, address);
    await once(server, 'listening');
    return server;
  },
  async connect(address: string, port: number): Promise<Socket> {
    // Paused, or it would read what the server says first before it is handed over.
    const socket = new Socket().pause().connect(port, address);
    await once(socket, 'connect');
    return socket;
  },
  startTap(interfaceName: string): void {
    stopTap();
    tap = openPacketSocket(interfaceName, { receives: 'all-and-outgoing' });
    tap.listen({ onReadable: readTap });
  },
  stopTap,
  takeTapped(): TappedPacket[] {
    readTap();
    if (tap?.countOverruns()) {
      throw new Failure('the traffic came faster than it could be recorded', {
        fix: 'send it more slowly',
      });
    }
    return tapped.take();
  },
};

export type HostMethods = typeof methods;

serve(methods);
