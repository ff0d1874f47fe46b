// A host's process: opens sockets in its namespace, and records what passes an interface.
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, isIPv6, type Server, Socket } from 'node:net';
import { loadAddon } from '../../io/addon.ts';
import { Batch, PacketType } from '../../io/batch.ts';
import { openPacketSocket } from '../../io/packet-socket.ts';
import type { Port } from '../../io/port.ts';
import { makeEndpoint, openUdpSocket } from '../../io/udp-socket.ts';
import { parseIp } from '../../values/addresses.ts';
import { type Datagram, play } from './player.ts';
import { Recording } from './recording.ts';
import { serve } from './worker.ts';

export interface TappedPacket {
  readonly isOutgoing: boolean;
  /** When it was read, since the epoch. */
  readonly atMs: number;
  readonly bytes: Buffer;
}

export interface TapReading {
  readonly packets: TappedPacket[];
  /** Whether the kernel has dropped packets since the last reading, the tap being too slow. */
  readonly hasOverrun: boolean;
}

interface Tap {
  readonly port: Port;
  readonly recording: Recording<TappedPacket>;
  overruns: number;
}

const batch = new Batch({ capacity: 64, maxLength: 65535 });
const taps = new Map<string, Tap>();

function record({ port, recording }: Tap): void {
  while (port.receive(batch)) {
    const atMs = performance.timeOrigin + performance.now();
    for (let slot = 0; slot < batch.count; slot++) {
      const isOutgoing = batch.packetType(slot) === PacketType.Outgoing;
      recording.add({ isOutgoing, atMs, bytes: Buffer.from(batch.view(slot)) });
    }
  }
}

function stopTap(interfaceName: string): void {
  taps.get(interfaceName)?.port.close();
  taps.delete(interfaceName);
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
  /** Node's own sockets cannot set a TOS. Resolves to when each datagram was sent. */
  async playMarked(
    address: string,
    port: number,
    tos: number,
    schedule: readonly Datagram[],
  ): Promise<number[]> {
    const socket = openUdpSocket(makeEndpoint(parseIp('0.0.0.0'), port));
    const to = makeEndpoint(parseIp(address), port);
    const slot = new Batch({ capacity: 1, maxLength: 65535 });
    const timesMs: number[] = [];
    loadAddon().setClass(socket.handle, 0, tos);
    const send = (payload: Uint8Array): void => {
      slot.count = 0;
      slot.add(Buffer.concat([to, payload]));
      timesMs.push(performance.timeOrigin + performance.now());
      socket.send(slot);
    };
    await play(schedule, [{ send }]).finally(() => socket.close());
    return timesMs;
  },
  startTap(interfaceName: string): void {
    stopTap(interfaceName);
    const port = openPacketSocket(interfaceName, { receives: 'all-and-outgoing' });
    const tap = { port, recording: new Recording<TappedPacket>(), overruns: 0 };
    taps.set(interfaceName, tap);
    port.listen({ onReadable: () => record(tap) });
  },
  stopTap,
  readTap(interfaceName: string): TapReading {
    const tap = taps.get(interfaceName);
    if (!tap) return { packets: [], hasOverrun: false };
    record(tap);
    const before = tap.overruns;
    tap.overruns = tap.port.countOverruns();
    return { packets: tap.recording.take(), hasOverrun: tap.overruns > before };
  },
};

export type HostMethods = typeof methods;

serve(methods);
