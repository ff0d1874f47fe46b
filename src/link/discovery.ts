// Finding unlisted peers on the segment. Beacons make a station known; whoever hears one, and has
// room, negotiates with it as with a listed peer.
import { Framer } from './channel/framer.ts';
import { Sealer } from './channel/seal.ts';
import { faultOf } from './gate.ts';
import type { Peer } from './peer.ts';
import type { Peers } from './peers.ts';
import { NO_ID } from './session/ids.ts';
import type { Account, Station } from './station.ts';
import type { Timer } from './timers.ts';
import { Code, NO_OPTIONS, readControl } from './wire/control.ts';
import { BROADCAST_MAC, isGroupMac, MAC_LENGTH } from './wire/ethernet.ts';
import { Scope } from './wire/format.ts';
import { type Frame, FrameKind } from './wire/frame.ts';

/** The interval between beacons doubles from the first to the second. */
const FIRST_BEACON_INTERVAL_MS = 250;
const BEACON_INTERVAL_MS = 60_000;
const INVITATION_INTERVAL_MS = 250;

/** A newcomer has this long to get as far as a session. */
const PROBATION_MS = 10_000;
/** A peer that has been quiet for this long is forgotten, or for less if its place is needed. */
const FORGET_MS = 600_000;
const GIVE_WAY_MS = 60_000;

export class Discovery {
  private readonly id: string;
  private readonly timer: Timer;
  private intervalMs = FIRST_BEACON_INTERVAL_MS;
  private lastInvitationMs = -Infinity;
  private readonly discoveredMs = new WeakMap<Peer, number>();

  constructor(
    private readonly station: Station,
    private readonly account: Account,
    private readonly peers: Peers,
  ) {
    this.id = station.ids.next();
    this.timer = station.timer(() => this.beat());
    this.wake();
  }

  /** Starts or stops, as the settings say. */
  wake(): void {
    this.intervalMs = FIRST_BEACON_INTERVAL_MS;
    this.timer.set(this.enabled ? this.station.nowMs : Infinity);
  }

  stop(): void {
    this.timer.cancel();
  }

  /** Takes on the sender of a frame, whose MAC is at `macAt`, if it may be a peer. */
  consider(frame: Frame, macAt: number): Peer | undefined {
    const { station, peers } = this;
    if (!this.enabled || isGroupMac(frame.bytes, macAt) || faultOf(station, frame))
      return undefined;
    const mac = new Uint8Array(frame.bytes.subarray(macAt, macAt + MAC_LENGTH));
    if (frame.kind !== FrameKind.Control) {
      this.invite(mac);
      return undefined;
    }
    const { code, sender } = readControl(frame);
    if (code === Code.TerminateRequest || station.ids.isOwn(sender)) return undefined;
    if (!this.hasRoom) this.forgetQuiet(GIVE_WAY_MS);
    if (!this.hasRoom) return undefined;
    const peer = peers.discover(mac);
    this.discoveredMs.set(peer, station.nowMs);
    return peer;
  }

  private get enabled(): boolean {
    const { maxDiscoveredPeers, negotiate, carrier } = this.station.settings;
    return maxDiscoveredPeers > 0 && negotiate && carrier === 'ethernet';
  }

  private get hasRoom(): boolean {
    const { peers, maxDiscoveredPeers } = this.station.settings;
    return this.peers.all.length - peers.length < maxDiscoveredPeers;
  }

  /** A stranger that sends data takes itself for our peer, and must be told otherwise. */
  private invite(mac: Uint8Array): void {
    const { nowMs } = this.station;
    if (!this.hasRoom || nowMs - this.lastInvitationMs < INVITATION_INTERVAL_MS) return;
    this.lastInvitationMs = nowMs;
    this.sendBeacon(mac);
  }

  private beat(): void {
    this.forgetQuiet(FORGET_MS);
    this.sendBeacon(BROADCAST_MAC);
    this.timer.set(this.station.nowMs + this.intervalMs);
    this.intervalMs = Math.min(BEACON_INTERVAL_MS, 2 * this.intervalMs);
  }

  private forgetQuiet(quietMs: number): void {
    const { nowMs } = this.station;
    for (const peer of this.peers.all) {
      if (!peer.discovered) continue;
      const { lastHeardMs, channel } = peer.negotiation!;
      const stale = channel
        ? nowMs - lastHeardMs >= quietMs
        : nowMs - this.discoveredMs.get(peer)! >= PROBATION_MS;
      if (stale) this.peers.forget(peer);
    }
  }

  private sendBeacon(destination: Uint8Array): void {
    const { station } = this;
    const sealer = station.settings.key && new Sealer(station, Scope.Control);
    new Framer(station, this.account, destination, sealer).sendControl({
      code: Code.Beacon,
      identifier: 0,
      sender: this.id,
      receiver: NO_ID,
      options: NO_OPTIONS,
    });
  }
}
