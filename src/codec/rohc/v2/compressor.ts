import type { Packet } from '../../../packet/packet.ts';
import type { Feedback } from '../feedback.ts';
import { type CompressorState, CompressorWindow, Need } from '../framework/compressor-window.ts';
import type { HeaderWriter } from '../framework/header.ts';
import type {
  CompressorChannel,
  CompressorContext,
  Predecessor,
  Profile,
} from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { Encoder } from './encoder.ts';
import { LONG_ACK_BITS } from './responder.ts';
import { type Shape, Tracked } from './shape.ts';

/** With this many headers unacknowledged, the way back may be gone, and refreshes resume. */
const SILENCE_PACKETS = 256;

/**
 * The sending end of a ROHCv2 context. The profiles have no modes: mode r is a compressor that
 * never takes the optimistic approach (RFC 5225 §5.1.1), and so relies on ACKs alone.
 */
export class V2Compressor implements CompressorContext {
  readonly window: CompressorWindow;
  private readonly encoder: Encoder;
  private readonly isReliable: boolean;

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
    const fields = shape.rtp ? rtpFields : Tracked.Ts;
    this.window = new CompressorWindow(fields, LONG_ACK_BITS, peer, predecessor !== undefined);
    this.encoder = new Encoder(channel, this.window, shape, packet, channel.firstSn(cid));
    this.isReliable = settings.mode === ModeId.Reliable;
  }

  get state(): CompressorState {
    return this.window.state;
  }

  get mode(): ModeId {
    if (!this.window.wasAcknowledged) return ModeId.Unidirectional;
    return this.isReliable ? ModeId.Reliable : ModeId.Optimistic;
  }

  private get unacknowledged(): number {
    return (this.window.sent - this.window.trusted) >>> 0;
  }

  compress(packet: Packet, out: HeaderWriter, nowMs: number): number {
    const { window, encoder } = this;
    const { bytes, start, end } = packet;
    const size = encoder.take(packet, nowMs);
    if (this.needsIr(nowMs)) encoder.writeIr(out, this.profile.id);
    else encoder.writeCompressed(out, bytes, start, start + size);
    window.record(encoder.asReference(), this.isReliable);
    out.payload(bytes, start + size, end);
    return size;
  }

  receiveFeedback(feedback: Feedback): void {
    this.window.receiveFeedback(feedback);
  }

  /** RFC 5225 §6.2: IRs are repeated from time to time for as long as there is no feedback. */
  private needsIr(nowMs: number): boolean {
    const { window } = this;
    const isAlone = !window.wasAcknowledged || this.unacknowledged > SILENCE_PACKETS;
    return (isAlone && window.refreshDue(nowMs)) || (window.unsure & Need.Static) !== 0;
  }
}
