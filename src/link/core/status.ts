import type { FlowSummary, Mode } from '../../codec/scheme.ts';
import type { Prefix } from '../../packet/prefix.ts';
import type { QueueStatus } from '../../queue/scheduler.ts';
import { LINK_DROP_REASONS, type LinkDropReason } from './drops.ts';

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
  /** With the medium's overhead and padding. */
  wireBytes = 0;
  /** Compressed packets, feedback included. */
  rohcBytes = 0;
  feedbackBytes = 0;
}

export class Counters {
  readonly sent = new Traffic();
  readonly received = new Traffic();
  /** The headers of the packets that were compressed here, before and after. */
  headerBytesIn = 0;
  headerBytesOut = 0;
  /** By the link's reasons, and by those of its scheme. */
  readonly drops: Record<LinkDropReason | (string & {}), number>;

  constructor(schemeReasons: readonly string[] = []) {
    const reasons = [...LINK_DROP_REASONS, ...schemeReasons];
    this.drops = Object.fromEntries(reasons.map((reason) => [reason, 0])) as typeof this.drops;
  }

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
  more: Readonly<Partial<Record<Key, number>>>,
  times = 1,
): void {
  for (const key of Object.keys(more) as Key[]) {
    totals[key] = (totals[key] ?? 0) + times * (more[key] ?? 0);
  }
}

export type PeerState =
  /** Its address is not known yet. */
  | 'unresolved'
  /** No rohcd has answered. It gets ordinary IP frames, where those are possible. */
  | 'unanswered'
  | 'negotiating'
  | 'up'
  | 'silent'
  /** It has none of our schemes, so packets cross uncompressed. */
  | 'incompatible'
  /** Negotiation is off, so only `lastHeardMs` tells whether it is there. */
  | 'fixed';

/** What is in force for one direction of a channel. A scheme adds its own parameters. */
export interface ChannelStatus {
  /** Both are left out if the two ends have no scheme in common. */
  readonly scheme?: string;
  readonly mode?: Mode;
  readonly guard: boolean;
  readonly mtu: number;
  readonly fragments: boolean;
  /** Whether classes may overtake each other after they have been compressed. */
  readonly lanes: boolean;
  readonly ipv4: boolean;
  readonly ipv6: boolean;
}

export interface PeerStatus {
  readonly name: string;
  readonly address?: Uint8Array;
  readonly discovered: boolean;
  readonly routes: readonly Prefix[];
  readonly state: PeerState;
  /** On the clock that the link is given. Undefined: never. */
  readonly lastHeardMs?: number;
  readonly lastFeedbackMs?: number;
  readonly roundTripMs?: number;
  readonly restarts: number;
  readonly sending?: ChannelStatus;
  readonly receiving?: ChannelStatus;
  readonly counters: Counters;
}

export interface LinkStatus {
  readonly peers: readonly PeerStatus[];
  /** These never fall: they include broadcasts, strangers and peers that are gone. */
  readonly totals: Counters;
  readonly queue: QueueStatus;
}

export interface ChannelFlows {
  /** Undefined for the broadcast channel. */
  readonly peer?: string;
  readonly flows: readonly FlowSummary[];
}
