import type { Packet } from '../../packet/packet.ts';
import { AckType, type Feedback } from '../feedback.ts';
import { Confidence, Need } from '../framework/confidence.ts';
import { firstGeneratedSn } from '../framework/reuse.ts';
import type { HeaderWriter } from '../framework/header.ts';
import type {
  CompressorChannel,
  CompressorContext,
  CompressorState,
  Predecessor,
  Profile,
} from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { AckHorizon, LONG_ACK_BITS } from './ack-horizon.ts';
import { Encoder } from './encoder.ts';
import { type Shape, Tracked } from './shape.ts';

/** With this many headers unacknowledged, the way back may be gone, and refreshes resume. */
const SILENCE_PACKETS = 256;

/**
 * The sending end of a ROHCv2 context. The profiles have no modes: mode r is a compressor that
 * never takes the optimistic approach (RFC 5225 §5.1.1), and so relies on ACKs alone.
 */
export class V2Compressor implements CompressorContext {
  private readonly confidence: Confidence;
  private readonly encoder: Encoder;
  private readonly isReliable: boolean;
  private readonly isReuse: boolean;
  private readonly horizon = new AckHorizon();

  constructor(
    readonly profile: Profile,
    shape: Shape,
    channel: CompressorChannel,
    cid: number,
    predecessor: Predecessor | undefined,
    packet: Packet,
  ) {
    const { settings, peer } = channel;
    const rtpFields = settings.timerBased ? Tracked.Count : Tracked.TsDrift;
    this.confidence = new Confidence(shape.rtp ? rtpFields : Tracked.Ts, 16, peer, predecessor);
    const firstMsn = firstGeneratedSn(cid, predecessor);
    this.encoder = new Encoder(channel, this.confidence, shape, packet, firstMsn);
    this.isReliable = settings.mode === ModeId.Reliable;
    this.isReuse = predecessor !== undefined;
  }

  get state(): CompressorState {
    return this.confidence.state;
  }

  get mode(): ModeId {
    if (!this.confidence.wasAcknowledged) return ModeId.Unidirectional;
    return this.isReliable ? ModeId.Reliable : ModeId.Optimistic;
  }

  private get unacknowledged(): number {
    return (this.confidence.sent - this.confidence.trusted) >>> 0;
  }

  compress(packet: Packet, out: HeaderWriter, nowMs: number): number {
    const { confidence, encoder } = this;
    const { bytes, start, end } = packet;
    this.horizon.advance(confidence.sent, nowMs);
    const size = encoder.take(packet, nowMs);
    if (this.needsIr(nowMs)) encoder.writeIr(out, this.profile.id);
    else encoder.writeCompressed(out, bytes, start, start + size);
    confidence.record(encoder.asReference(), this.isReliable);
    out.payload(bytes, start + size, end);
    return size;
  }

  receiveFeedback(feedback: Feedback, nowMs: number): void {
    const { confidence, horizon } = this;
    if (feedback.ackType !== AckType.Ack) return confidence.receiveFeedback(feedback);
    if (!confidence.wasAcknowledged) return this.receiveFirstAck(feedback, nowMs);
    if (this.unacknowledged > 1 << LONG_ACK_BITS) {
      confidence.assumeOneOfLast(horizon.candidates(confidence.sent));
    }
    confidence.receiveFeedback(feedback);
  }

  asPredecessor(): Predecessor {
    const { profile, encoder } = this;
    const sn = encoder.headers.msn;
    const outstanding = this.confidence.spreadOf(encoder.msn);
    return { profile, sn, outstanding, mode: ModeId.Unidirectional, modePending: false };
  }

  /** RFC 5225 §6.2: IRs are repeated from time to time for as long as there is no feedback. */
  private needsIr(nowMs: number): boolean {
    const { confidence } = this;
    const isAlone = !confidence.wasAcknowledged || this.unacknowledged > SILENCE_PACKETS;
    return (isAlone && confidence.refreshDue(nowMs)) || (confidence.unsure & Need.Static) !== 0;
  }

  private receiveFirstAck(feedback: Feedback, nowMs: number): void {
    const { confidence, horizon } = this;
    // Eight bits of a late ACK for the CID's last flow would too often fit this one.
    if (this.isReuse && horizon.reachesBeforeFlow && feedback.snBits < LONG_ACK_BITS) return;
    confidence.receiveFeedback(feedback);
    if (confidence.wasAcknowledged) horizon.noteFirstAck(nowMs);
  }
}
