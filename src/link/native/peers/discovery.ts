// Finding unlisted peers on the segment. Beacons make a station known; whoever hears one, and has
// room, negotiates with it as with a listed peer.
import type { Timer } from '../../core/timers.ts';
import { Envelopes } from '../channel/envelopes.ts';
import type { NativeContext } from '../instance/context.ts';
import { NO_ID } from '../instance/ids.ts';
import { faultOf } from '../seal/authenticator.ts';
import { Sealer } from '../seal/seal.ts';
import { jitter } from '../session/retry-timer.ts';
import { exchangeMs } from '../session/round-trip.ts';
import { Code, NO_OPTIONS, readControl } from '../wire/control.ts';
import { Scope } from '../wire/format.ts';
import { ABSENT, type Frame, FrameKind } from '../wire/frame.ts';
import type { Peer } from './peer.ts';
import type { Peers } from './peers.ts';

/** The interval between beacons grows from the first to the second, or to the keepalive's. */
const FIRST_BEACON_INTERVAL_MS = 250;
const BEACON_INTERVAL_MS = 60_000;
/** Steep, since nothing is known of the link's speed. */
const BEACON_BACKOFF = 4;
/** The interval between invitations doubles up to this, and starts over after a pause of twice this. */
const INVITATION_INTERVAL_MS = 4000;

/** A newcomer has this long to get as far as a session. */
const PROBATION_MS = 10_000;
/** A peer that has been quiet for this long is forgotten, or for less if its place is needed. */
const FORGET_MS = 600_000;
const GIVE_WAY_MS = 60_000;
/** On a slow link, each of those is at least this many of the peer's timeouts. */
const LEAST_TIMEOUTS = 6;

export class Discovery {
  private readonly id: string;
  private readonly timer: Timer;
  private intervalMs = 0;
  private nextInvitationMs = -Infinity;
  private invitationIntervalMs = 0;
  private nextBeaconMs = 0;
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
    this.intervalMs = this.firstIntervalMs;
    this.nextBeaconMs = this.context.nowMs;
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
    if (!this.hasRoom) this.forgetQuiet(GIVE_WAY_MS, true);
    if (!this.hasRoom) return undefined;
    const peer = peers.discover(address);
    this.discoveredMs.set(peer, context.nowMs);
    return peer;
  }

  private get enabled(): boolean {
    const { maxDiscoveredPeers, negotiate, medium } = this.context.settings;
    return maxDiscoveredPeers > 0 && negotiate && medium.broadcast !== undefined;
  }

  private get firstIntervalMs(): number {
    return Math.max(FIRST_BEACON_INTERVAL_MS, exchangeMs(this.context));
  }

  private get hasRoom(): boolean {
    const { peers, maxDiscoveredPeers } = this.context.settings;
    return this.peers.all.length - peers.length < maxDiscoveredPeers;
  }

  /** A stranger that sends data takes itself for our peer, and must be told otherwise. */
  private invite(address: Uint8Array): void {
    const { nowMs } = this.context;
    if (!this.hasRoom || nowMs < this.nextInvitationMs) return;
    const goesOn = nowMs - this.nextInvitationMs < INVITATION_INTERVAL_MS;
    const backoffMs = goesOn ? Math.min(INVITATION_INTERVAL_MS, 2 * this.invitationIntervalMs) : 0;
    this.invitationIntervalMs = Math.max(this.firstIntervalMs, backoffMs);
    this.nextInvitationMs = nowMs + this.invitationIntervalMs;
    this.sendBeacon(address);
  }

  private beat(): void {
    const { context, intervalMs } = this;
    const { nowMs, settings } = context;
    this.forgetQuiet(FORGET_MS, false);
    if (nowMs >= this.nextBeaconMs) {
      this.sendBeacon(settings.medium.broadcast!);
      const rests = settings.keepaliveMs === 0 && intervalMs >= BEACON_INTERVAL_MS;
      const longestMs = Math.max(BEACON_INTERVAL_MS, settings.keepaliveMs);
      const waitMs = Math.min(longestMs, jitter(context) * intervalMs);
      this.nextBeaconMs = rests ? Infinity : nowMs + waitMs;
      this.intervalMs = Math.min(longestMs, BEACON_BACKOFF * intervalMs);
    }
    this.timer.set(Math.min(this.nextBeaconMs, nowMs + BEACON_INTERVAL_MS));
  }

  /** Where keepalives are rare, a quiet peer may be well. So it goes only if its place is needed. */
  private forgetQuiet(quietMs: number, needsRoom: boolean): void {
    const { nowMs } = this.context;
    for (const peer of this.peers.all) {
      if (!peer.discovered) continue;
      const { lastHeardMs, channel, state, roundTrip } = peer.negotiation!;
      const hasLasted = (sinceMs: number, ms: number): boolean =>
        nowMs - sinceMs >= Math.max(ms, LEAST_TIMEOUTS * roundTrip.timeoutMs);
      const stale = channel
        ? hasLasted(lastHeardMs, quietMs) && (state !== 'up' || (needsRoom && !this.hasRoom))
        : hasLasted(this.discoveredMs.get(peer)!, PROBATION_MS);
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
