// The feedback of a decompressor context (RFC 6846 §5.3.2).
import { AckType, FeedbackFormat, FeedbackUrgency } from '../feedback.ts';
import { ContextState, type DecompressorState } from '../framework/decompressor-state.ts';
import type { DecompressorChannel } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { News } from './incoming.ts';
import { MSN_WIDTH } from './msn.ts';

/** The scaled sequence number reaches eight packets ahead; this leaves half for those in flight. */
const ACK_INTERVAL = 4;

/** The bits of the MSN in FEEDBACK-1, and in FEEDBACK-2 without options. */
const SHORT_MSN = 8;
const PLAIN_MSN = 14;

/** The profile cannot signal a mode, so a compressor that was set to rely on ACKs stays so. */
export function modeOf({ settings, mode }: DecompressorChannel): ModeId {
  return settings.mode === ModeId.Reliable ? ModeId.Reliable : mode;
}

export class Responder {
  lastNews = 0;
  private sinceAck = 0;

  constructor(
    private readonly channel: DecompressorChannel,
    private readonly cid: number,
  ) {}

  get mode(): ModeId {
    return modeOf(this.channel);
  }

  /** Many flows end with their first packet, whose ACK is therefore not worth a frame. */
  acknowledgeIr(msn: number, isFirst: boolean): void {
    this.acknowledge(msn, PLAIN_MSN, isFirst ? FeedbackUrgency.None : FeedbackUrgency.Prompt);
    this.lastNews = 0;
  }

  /** With all bits, since the compressor's window may have grown long. */
  acknowledgeIrDyn(msn: number): void {
    this.acknowledge(msn, MSN_WIDTH, FeedbackUrgency.Prompt);
    this.lastNews = 0;
  }

  /** The first of a run of long headers is acknowledged, because that ends the run. */
  acknowledgeCo(msn: number, msnStep: number, news: number): void {
    const isNew = (news & ~this.lastNews) !== 0;
    this.lastNews = news;
    if (this.mode !== ModeId.Reliable) {
      if (isNew) this.acknowledge(msn, SHORT_MSN, FeedbackUrgency.None);
    } else if (isNew || (this.sinceAck += msnStep) >= ACK_INTERVAL) {
      // Long headers that go on despite ACKs may mean a window that eight bits cannot number.
      const bits = !isNew && news & News.StrongCrc ? PLAIN_MSN : SHORT_MSN;
      this.acknowledge(msn, bits, FeedbackUrgency.Lazy);
    }
  }

  sendNack(contextState: DecompressorState, msn: number, nowMs: number): void {
    if (this.mode === ModeId.Unidirectional || !contextState.allows(nowMs)) return;
    const bits = contextState.current === ContextState.NoContext ? 0 : PLAIN_MSN;
    const { feedback } = this.channel;
    feedback.add(
      this.cid,
      FeedbackFormat.Tcp,
      contextState.nackType,
      msn,
      bits,
      FeedbackUrgency.Prompt,
    );
  }

  private acknowledge(msn: number, bits: number, urgency: FeedbackUrgency): void {
    if (this.mode === ModeId.Unidirectional) return;
    const { feedback } = this.channel;
    const checked = bits > SHORT_MSN || feedback.holdsChecked(this.cid);
    feedback.add(this.cid, FeedbackFormat.Tcp, AckType.Ack, msn, bits, urgency).checked = checked;
    this.sinceAck = 0;
  }
}
