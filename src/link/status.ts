import { LINK_DROP_REASONS, type LinkDropReason } from './drops.ts';
import type { FlowInfo } from './scheme.ts';
import type { Parameters } from './session/parameters.ts';
import type { Prefix } from './settings.ts';

/** Running totals for one direction. */
export class Traffic {
  /** Packets of the tunnel that have left in a frame, or have been delivered. */
  packets = 0;
  packetBytes = 0;
  /** Those of `packets` that crossed as they were. */
  uncompressedPackets = 0;
  frames = 0;
  /** Those of `frames` that held a control message. */
  controlFrames = 0;
  /** With the Ethernet header and padding; or, for UDP, with a UDP and an IPv4 header. */
  wireBytes = 0;
  /** ROHC packets, feedback included. */
  rohcBytes = 0;
  feedbackBytes = 0;
}

export class Counters {
  readonly sent = new Traffic();
  readonly received = new Traffic();
  /** The headers of the packets that were compressed here, before and after. */
  headerBytesIn = 0;
  headerBytesOut = 0;
  readonly drops = Object.fromEntries(LINK_DROP_REASONS.map((reason) => [reason, 0])) as Record<
    LinkDropReason,
    number
  >;

  add(other: Counters): this {
    addFields(this.sent, other.sent);
    addFields(this.received, other.received);
    addFields(this.drops, other.drops);
    this.headerBytesIn += other.headerBytesIn;
    this.headerBytesOut += other.headerBytesOut;
    return this;
  }
}

export function addFields<Key extends string>(
  totals: Record<Key, number>,
  more: Readonly<Record<Key, number>>,
): void {
  for (const key of Object.keys(more) as Key[]) totals[key] += more[key];
}

export type PeerState =
  /** Its MAC is not known yet. */
  | 'unresolved'
  /** No rohcd has answered. It gets ordinary IP frames, where those are possible. */
  | 'unanswered'
  | 'negotiating'
  | 'up'
  | 'silent'
  /** Negotiation is off, so only `lastHeardMs` tells whether it is there. */
  | 'fixed';

export interface PeerStatus {
  readonly name: string;
  readonly mac?: Uint8Array;
  readonly discovered: boolean;
  readonly routes: readonly Prefix[];
  readonly state: PeerState;
  /** On the clock that the link is given. Undefined: never. */
  readonly lastHeardMs?: number;
  readonly lastFeedbackMs?: number;
  readonly restarts: number;
  /** What is in force for each direction. */
  readonly sending?: Parameters;
  readonly receiving?: Parameters;
  readonly counters: Counters;
}

export interface LinkStatus {
  readonly peers: readonly PeerStatus[];
  /** These never fall: they include broadcasts, strangers and peers that are gone. */
  readonly totals: Counters;
}

export interface ChannelFlows {
  /** Undefined for the broadcast channel. */
  readonly peer?: string;
  readonly flows: readonly FlowInfo[];
}
