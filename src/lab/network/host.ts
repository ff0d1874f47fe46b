// One machine of the lab: a namespace with an `eth0` on the bridge.
import type { Socket as UdpSocket } from 'node:dgram';
import { writeFileSync } from 'node:fs';
import type { Server, Socket } from 'node:net';
import { Failure } from '../../errors.ts';
import type { HostMethods, TappedPacket, TapReading } from './host-worker.ts';
import { type Namespace, PRIVATE_FOLDER } from './namespace.ts';
import type { Datagram } from './player.ts';
import type { LabProcess, Scope } from './process.ts';
import { compiledPath, Worker } from './worker.ts';

export const LINK_INTERFACE = 'eth0';
export const TUNNEL_INTERFACE = 'rohc0';

/** Sections of a configuration file. */
export type Sections = Readonly<Record<string, object>>;

const DAEMON_READY = /"msg":"ready"/;

export class Host {
  readonly mac: string;
  /** On `eth0`, in a /24. */
  readonly linkAddress: string;
  /** On the tunnel, in a /24 and a /64. */
  readonly tunnelAddress: string;
  readonly tunnelAddress6: string;
  /** As the host sees them. */
  readonly configFile = `${PRIVATE_FOLDER}/rohcd.yaml`;
  readonly controlSocket = `${PRIVATE_FOLDER}/rohcd.sock`;

  private startedWorker: Worker<HostMethods> | undefined;

  constructor(
    readonly index: number,
    readonly namespace: Namespace,
    private readonly scope: Scope,
    private readonly allHosts: readonly Host[],
  ) {
    const number = index + 1;
    this.mac = `02:00:00:00:00:${number.toString(16).padStart(2, '0')}`;
    this.linkAddress = `192.0.2.${number}`;
    this.tunnelAddress = `10.0.0.${number}`;
    this.tunnelAddress6 = `fd00::${number}`;
  }

  /** Resolves to the standard output; fails unless the status is 0. */
  run(command: readonly string[], input?: string): Promise<string> {
    return this.namespace.run(command, input);
  }

  spawn(command: readonly string[]): LabProcess {
    return this.namespace.spawn(command);
  }

  spawnRohcd(args: readonly string[]): LabProcess {
    return this.spawn([process.execPath, compiledPath('cli/main.js'), ...args]);
  }

  /** This host as an entry of another's `peers`. */
  get asPeer(): object {
    return { mac: this.mac, routes: [`${this.tunnelAddress}/32`, `${this.tunnelAddress6}/128`] };
  }

  /**
   * Writes `configFile`: default settings, with every other host as a peer. The keys of `changes`
   * replace those of the same section, and its `peers` the whole list.
   */
  writeConfig(changes: Sections = {}): void {
    const sections = {
      peers: this.allHosts.filter((host) => host !== this).map((host) => host.asPeer),
      ...changes,
      tunnel: {
        addresses: [`${this.tunnelAddress}/24`, `${this.tunnelAddress6}/64`],
        ...changes.tunnel,
      },
      link: { interface: LINK_INTERFACE, ...changes.link },
      control: { socket: this.controlSocket, ...changes.control },
    };
    // JSON is YAML too.
    writeFileSync(this.namespace.outsidePath(this.configFile), JSON.stringify(sections, null, 2));
  }

  /** Resolves once the tunnel is up, which is before any peer has answered. */
  async startDaemon(changes?: Sections): Promise<LabProcess> {
    this.writeConfig(changes);
    const daemon = this.spawnRohcd(['run', '--config', this.configFile]);
    await daemon.waitForOutput(DAEMON_READY);
    return daemon;
  }

  // The sockets below belong to this host's kernel, are used from the caller's process, and close
  // with the lab.

  async udpSocket(address: string, port = 0): Promise<UdpSocket> {
    const socket = await this.worker.call('bindUdp', address, port);
    let isOpen = true;
    socket.once('close', () => (isOpen = false));
    this.scope.onClose(() => isOpen && socket.close());
    return socket;
  }

  async listen(address: string, port = 0): Promise<Server> {
    const server = await this.worker.call('listen', address, port);
    server.on('connection', (socket) => this.scope.onClose(() => socket.destroy()));
    this.scope.onClose(() => server.close());
    return server;
  }

  async connect(address: string, port: number): Promise<Socket> {
    const socket = await this.worker.call('connect', address, port);
    this.scope.onClose(() => socket.destroy());
    return socket;
  }

  /** Sends datagrams with this TOS, each at its time. Resolves to those times, since the epoch. */
  playMarked(
    address: string,
    port: number,
    tos: number,
    schedule: readonly Datagram[],
  ): Promise<number[]> {
    return this.worker.call('playMarked', address, port, tos, schedule);
  }

  /** Starts to record what passes an interface, both ways. */
  startTap(interfaceName: string): Promise<void> {
    return this.worker.call('startTap', interfaceName);
  }

  /** What was recorded since the last call. */
  readTap(interfaceName: string): Promise<TapReading> {
    return this.worker.call('readTap', interfaceName);
  }

  /** Starts to record the IP packets that enter and leave the tunnel. */
  tapTunnel(): Promise<void> {
    return this.startTap(TUNNEL_INTERFACE);
  }

  stopTap(): Promise<void> {
    return this.worker.call('stopTap', TUNNEL_INTERFACE);
  }

  /** What was recorded since the last call. Fails unless that is all of it. */
  async takeTapped(interfaceName = TUNNEL_INTERFACE): Promise<TappedPacket[]> {
    const { packets, hasOverrun } = await this.readTap(interfaceName);
    if (!hasOverrun) return packets;
    throw new Failure('the traffic came faster than it could be recorded', {
      fix: 'send it more slowly',
    });
  }

  private get worker(): Worker<HostMethods> {
    return (this.startedWorker ??= new Worker(this.namespace, 'host-worker'));
  }
}
