import { AckType, type Feedback } from '../feedback.ts';
import { type CompressorWindow, Need } from '../framework/compressor-window.ts';
import { ModeId } from '../options.ts';
import { Change } from './changes.ts';

/**
 * The compressor's side of mode transitions (RFC 3095 §5.6, RFC 4815 §3, §7.2). C_TRANS is pending
 * while `Change.Mode` is unsure, which keeps the context to UOR-2 and longer until one is acknowledged.
 */
export class CompressorMode {
  /** C_MODE. */
  mode = ModeId.Unidirectional;

  /** @param awaitsRequest whether to trust only ACKs even before the decompressor names a mode */
  constructor(
    private readonly window: CompressorWindow,
    private awaitsRequest: boolean,
  ) {}

  get isPending(): boolean {
    return (this.window.unsure & Change.Mode) !== 0;
  }

  /** Whether the secure reference principle applies. */
  get isSecure(): boolean {
    return this.mode === ModeId.Reliable || this.awaitsRequest || this.isPending;
  }

  /** Whether the flow must be refreshed from time to time. */
  get isOneWay(): boolean {
    return this.mode === ModeId.Unidirectional && !this.isSecure;
  }

  /** Takes over the mode of the CID's last flow, which had the same profile. */
  inherit(mode: ModeId, wasPending: boolean): void {
    this.mode = mode;
    if (wasPending || mode === ModeId.Reliable) this.window.mark(Change.Mode);
  }

  receiveFeedback(feedback: Feedback): void {
    const { window } = this;
    const wasPending = this.isPending;
    const isAck = feedback.ackType === AckType.Ack;
    if (isAck && !feedback.checked && (wasPending || this.awaitsRequest)) return;
    window.receiveFeedback(feedback);
    // A decompressor that has lost its context starts again in U-mode, and would misread an R-0.
    if (!isAck && window.unsure & Need.Static) this.inherit(this.mode, wasPending);

    if (!feedback.checked || feedback.mode === ModeId.None) return;
    this.awaitsRequest = false;
    if (feedback.mode === this.mode || this.isPending) return;
    const needsHandshake = this.mode !== ModeId.Unidirectional || feedback.mode === ModeId.Reliable;
    this.mode = feedback.mode;
    if (needsHandshake) window.mark(Change.Mode);
  }
}
