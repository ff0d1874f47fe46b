// Finding unlisted peers on the segment. Beacons make a station known; whoever hears one, and has
// room, negotiates with it as with a listed peer.
import type { Timer } from '../../core/timers.ts';
import { Envelopes } from '../channel/envelopes.ts';
import type { NativeContext } from '../instance/context.ts';
import { NO_ID } from '../instance/ids.ts';
import { faultOf } from '../seal/authenticator.ts';
import { Sealer } from '../seal/seal.ts';
import { Code, NO_OPTIONS, readControl } from '../wire/control.ts';
import { Scope } from '../wire/format.ts';
import { ABSENT, type Frame, FrameKind } from '../wire/frame.ts';
import type { Peer } from './peer.ts';
import type { Peers } from './peers.ts';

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
    private readonly context: NativeContext,
    private readonly peers: Peers,
  ) {
    this.id = context.ids.next();
    this.timer = context.timer(() => this.beat());
    this.wake();
  }

  /** Starts or stops, as the settings say. */
  wake(): void {
    this.intervalMs = FIRST_BEACON_INTERVAL_MS;
    this.timer.set(this.enabled ? this.context.nowMs : Infinity);
  }

  stop(): void {
    this.timer.cancel();
  }

  /** Takes on the sender of a frame, whose address is at `at`, if it may be a peer. */
  consider(frame: Frame, at: number): Peer | undefined {
    const { context, peers } = this;
    const { medium } = context.settings;
    if (!this.enabled || faultOf(context, frame)) return undefined;
    const address = new Uint8Array(frame.bytes.subarray(at, at + medium.addressLength));
    if (frame.kind !== FrameKind.Control || frame.fragment !== ABSENT) {
      this.invite(address);
      return undefined;
    }
    const { code, sender } = readControl(frame);
    if (code === Code.TerminateRequest || context.ids.isOwn(sender)) return undefined;
    if (!this.hasRoom) this.forgetQuiet(GIVE_WAY_MS);
    if (!this.hasRoom) return undefined;
    const peer = peers.discover(address);
    this.discoveredMs.set(peer, context.nowMs);
    return peer;
  }

  private get enabled(): boolean {
    const { maxDiscoveredPeers, negotiate, medium } = this.context.settings;
    return maxDiscoveredPeers > 0 && negotiate && medium.broadcast !== undefined;
  }

  private get hasRoom(): boolean {
    const { peers, maxDiscoveredPeers } = this.context.settings;
    return this.peers.all.length - peers.length < maxDiscoveredPeers;
  }

  /** A stranger that sends data takes itself for our peer, and must be told otherwise. */
  private invite(address: Uint8Array): void {
    const { nowMs } = this.context;
    if (!this.hasRoom || nowMs - this.lastInvitationMs < INVITATION_INTERVAL_MS) return;
    this.lastInvitationMs = nowMs;
    this.sendBeacon(address);
  }

  private beat(): void {
    this.forgetQuiet(FORGET_MS);
    this.sendBeacon(this.context.settings.medium.broadcast!);
    this.timer.set(this.context.nowMs + this.intervalMs);
    this.intervalMs = Math.min(BEACON_INTERVAL_MS, 2 * this.intervalMs);
  }

  private forgetQuiet(quietMs: number): void {
    const { nowMs } = this.context;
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
    const { context } = this;
    const sealer = context.settings.key && new Sealer(context, Scope.Control);
    const envelopes = new Envelopes(context.settings.medium, context.account, destination, sealer);
    this.peers.paths.outbound.sendControl(envelopes, {
      code: Code.Beacon,
      identifier: 0,
      sender: this.id,
      receiver: NO_ID,
      options: NO_OPTIONS,
    });
  }
}
