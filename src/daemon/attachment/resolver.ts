// Finds and follows the MACs of the peers that are named by IP address. The kernel does the ARP and
// the neighbour discovery; this prompts it, and watches its table.
import { parseIp } from '../../values/addresses.ts';
import type { PeerConfig } from '../../config/schema.ts';
import { errorCode } from '../../errors.ts';
import { forget, listNeighbours, type Neighbour, solicit } from '../../io/netlink/neighbours.ts';
import { parseNeighbour } from '../../io/netlink/neighbours.ts';
import { Group, type Netlink, subscribe } from '../../io/netlink/socket.ts';
import type { Port } from '../../io/port.ts';
import type { PeerStatus } from '../../link/core/status.ts';
import { formatIp, formatMac } from '../../packet/address-text.ts';
import { clockMs } from '../base/alarm.ts';
import type { DataPath } from './data-path.ts';
import { peerName } from '../setup/link-settings.ts';
import type { Log } from '../base/log.ts';

/** The kernel tries for three seconds each time that it is prompted. */
const RETRY_MS = { first: 3000, last: 60_000 };

/** Bounds the ARP requests that strangers can cause. */
const DOUBT_MS = { first: 1000, last: 300_000 };

/** A peer that is heard within this time after a stranger has not moved. */
const QUIET_MS = 100;

interface Target {
  readonly name: string;
  readonly address: Uint8Array;
  /** The last that the kernel knew. It outlives the kernel's entry, which our frames do not renew. */
  mac?: string;
  isStatic: boolean;
}

export class Resolver {
  private readonly targets = new Map<string, Target>();
  private readonly subscription: Port;
  private retry: NodeJS.Timeout | undefined;
  private doubt: NodeJS.Timeout | undefined;
  private doubtMs = DOUBT_MS.first;
  private nextDoubtAtMs = 0;

  constructor(
    peers: readonly PeerConfig[],
    private readonly interfaceIndex: number,
    private readonly netlink: Netlink,
    private readonly dataPath: DataPath,
    private readonly log: Log,
  ) {
    for (const peer of peers) {
      if (peer.address === undefined) continue;
      const target = { name: peerName(peer), address: parseIp(peer.address), isStatic: false };
      this.targets.set(peer.address, target);
    }
    this.subscription = subscribe(Group.Neighbours, {
      onMessage: (message) => {
        const neighbour = parseNeighbour(message);
        if (neighbour) this.learn(neighbour);
      },
      onOverrun: () => this.refreshSoon(),
    });
    this.refreshSoon();
  }

  /** Reads the kernel's table, and asks for the peers that are not in touch, without backoff. */
  refreshSoon(): void {
    clearTimeout(this.retry);
    this.retry = setTimeout(() => {
      for (const neighbour of listNeighbours(this.netlink)) this.learn(neighbour);
      this.solicitMissing(RETRY_MS.first);
    });
  }

  private learn({ interfaceIndex, address, mac, isStatic }: Neighbour): void {
    const target = interfaceIndex === this.interfaceIndex && this.targets.get(formatIp(address));
    if (!target) return;
    target.isStatic = isStatic;
    if (!mac || formatMac(mac) === target.mac) return;
    for (const other of this.targets.values()) {
      if (other.mac === formatMac(mac)) other.mac = undefined;
    }
    target.mac = formatMac(mac);
    this.doubtMs = DOUBT_MS.first;
    this.nextDoubtAtMs = 0;
    this.log.write('info', 'peer is resolved', { peer: target.name, mac: target.mac });
    this.dataPath.act((link, nowMs) => link.setPeerAddress(target.name, mac, nowMs));
  }

  /**
   * A stranger may be a peer with a new MAC. The kernel would trust its entry for half a minute
   * more, so those of the peers that stay quiet are made anew.
   */
  doubtSoon(): void {
    const nowMs = clockMs();
    if (nowMs < this.nextDoubtAtMs) return;
    this.nextDoubtAtMs = nowMs + this.doubtMs;
    this.doubtMs = Math.min(2 * this.doubtMs, DOUBT_MS.last);
    clearTimeout(this.doubt);
    this.doubt = setTimeout(() => this.resolveAgain(nowMs), QUIET_MS);
  }

  close(): void {
    this.subscription.close();
    clearTimeout(this.retry);
    clearTimeout(this.doubt);
  }

  private resolveAgain(unlessHeardSinceMs: number): void {
    const isQuiet = ({ lastHeardMs = -1 }: PeerStatus): boolean => lastHeardMs < unlessHeardSinceMs;
    for (const target of this.targetsThat(isQuiet)) {
      this.prompt(forget, target);
      this.prompt(solicit, target);
    }
  }

  private solicitMissing(delayMs: number): void {
    clearTimeout(this.retry);
    for (const target of this.targetsThat(({ state }) => state !== 'up')) {
      this.prompt(solicit, target);
    }
    const nextDelayMs = Math.min(2 * delayMs, RETRY_MS.last);
    this.retry = setTimeout(() => this.solicitMissing(nextDelayMs), delayMs);
  }

  private targetsThat(matches: (peer: PeerStatus) => boolean): Target[] {
    const { peers } = this.dataPath.act((link, nowMs) => link.status(nowMs));
    const names = new Set(peers.filter(matches).map(({ name }) => name));
    return [...this.targets.values()].filter(({ name, isStatic }) => !isStatic && names.has(name));
  }

  /** It fails when there is no entry to forget or the table is full; the next try may do better. */
  private prompt(request: typeof solicit, { name, address }: Target): void {
    try {
      request(this.netlink, this.interfaceIndex, address);
    } catch (error) {
      this.log.write('debug', 'the neighbour table refused', {
        peer: name,
        code: errorCode(error),
      });
    }
  }
}
