// What the framework asks of a profile, and what it offers one.
import type { Packet } from '../../../packet/packet.ts';
import type { Outcome } from '../drops.ts';
import type { Writer } from '../../../packet/cursor.ts';
import type { Feedback, FeedbackFormat } from '../feedback.ts';
import type { ModeId, Settings } from '../options.ts';
import type { FastPathContext } from '../steady/pattern.ts';
import type { CompressorState, CompressorWindow } from './compressor-window.ts';
import type { FeedbackQueue } from './feedback-queue.ts';
import type { HeaderReader, HeaderWriter } from './header.ts';
import type { PeerKnowledge } from './peer-knowledge.ts';

/** The headers that a profile compresses. A channel has at most one profile for each. */
export const enum Stack {
  None,
  Ip,
  Udp,
  Rtp,
  UdpLite,
  RtpUdpLite,
  Esp,
  Tcp,
}

export interface Profile {
  readonly id: number;
  readonly stack: Stack;
  readonly feedbackFormat: FeedbackFormat;

  /**
   * Whether it can restore this packet exactly; if not, a plainer profile is asked. The fixed part
   * of each header of its stack is known to be there, with any CSRCs, and a UDP length to be right.
   */
  accepts(packet: Packet, settings: Settings): boolean;

  /** A context for the flow of `packet`, which is then the first that it compresses. */
  openCompressor(
    channel: CompressorChannel,
    cid: number,
    predecessor: Predecessor | undefined,
    packet: Packet,
  ): CompressorContext;

  /**
   * A context for an IR or IR-DYN that names this profile. It replaces `previous`, of another
   * profile, only if it accepts that packet.
   */
  openDecompressor(
    channel: DecompressorChannel,
    cid: number,
    previous: DecompressorContext | undefined,
  ): DecompressorContext;
}

/** What is remembered of the last flow on a CID, which the decompressor may still hold. */
export interface Predecessor {
  /** Undefined if it was an earlier run's. */
  readonly profile: Profile | undefined;
  readonly mode: ModeId;
  readonly modePending: boolean;
}

export interface CompressorChannel {
  readonly settings: Settings;
  readonly peer: PeerKnowledge;
  contextAt(cid: number): CompressorContext | undefined;
  /** Where a new flow's sequence number starts, if its profile generates one. */
  firstSn(cid: number): number;
}

export interface CompressorContext {
  readonly profile: Profile;
  readonly state: CompressorState;
  readonly mode: ModeId;
  /** Whether the decompressor may not know that mode yet. */
  readonly modePending?: boolean;
  readonly window: CompressorWindow;
  /** Present if the fast path for steady flows knows this profile. */
  readonly fastPath?: FastPathContext;
  /** A TCP flow's state on its fast path, which only ../tcp/bulk looks into. */
  readonly bulk?: object;

  /** Writes the ROHC packet, payload and all. Returns the length of the headers that it stands for. */
  compress(packet: Packet, out: HeaderWriter, nowMs: number): number;
  /** An ACK that gets here is not for an earlier flow. */
  receiveFeedback(feedback: Feedback): void;
}

export interface DecompressorChannel {
  readonly settings: Settings;
  readonly feedback: FeedbackQueue;
  /** The mode that the decompressor wants. It starts as that of the settings. */
  readonly mode: ModeId;
  contextAt(cid: number): DecompressorContext | undefined;
}

export interface DecompressorContext {
  readonly profile: Profile;
  readonly fastPath?: FastPathContext;
  readonly bulk?: object;

  /**
   * Writes the IP packet, if the ROHC packet holds one, and queues any feedback. Whatever the
   * input, it returns; a packet that it does not accept leaves the references as they were.
   */
  decompress(input: HeaderReader, out: Writer, nowMs: number): Outcome;
}
