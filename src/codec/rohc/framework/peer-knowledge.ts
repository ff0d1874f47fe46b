import { WINDOW_ENTRIES } from '../encoding/window.ts';
import { ABSENT, AckType, type Feedback } from '../feedback.ts';
import { ModeId, type Settings } from '../options.ts';

/** Without feedback a missed change costs all packets up to the next refresh, so repeat more. */
const ONE_WAY_REPETITIONS = 4;
const TWO_WAY_REPETITIONS = 3;
/** So that a window has an entry for each, and one for the next. */
const MAX_REPETITIONS = WINDOW_ENTRIES - 1;
/** Packets without news of loss after which one repetition is dropped again. */
const LOSS_FREE_PACKETS = 512;

/** What a compressor has learnt of the link and of the decompressor, from feedback on any CID. */
export class PeerKnowledge {
  /** In how many packets a change is sent before it is taken as known, where no ACK is awaited. */
  repetitions: number;
  /** Whether feedback has come, and the last did not ask for one-way mode. */
  answers = false;
  /** The resolution of the decompressor's clock; 0 if it has offered none. */
  clockMs = 0;

  private packetsSinceLoss = 0;
  private toleratedLoss: number;

  constructor(private readonly settings: Settings) {
    this.toleratedLoss = settings.toleratedLoss;
    this.repetitions = this.fewestRepetitions;
  }

  /** Whether the user has said how many packets in a row a flow may lose. */
  get toleratesLoss(): boolean {
    return this.toleratedLoss > 0;
  }

  learn(feedback: Feedback): void {
    const { answers: answered, toleratedLoss: tolerated, settings } = this;
    if (feedback.checked && feedback.mode !== ModeId.None) {
      const isReliable = feedback.mode === ModeId.Reliable;
      this.toleratedLoss = isReliable ? settings.toleratedLoss : settings.optimisticLoss;
    }
    this.answers = feedback.mode !== ModeId.Unidirectional;
    if (answered !== this.answers || tolerated !== this.toleratedLoss) {
      this.repetitions = this.fewestRepetitions;
    }
    if (feedback.checked && feedback.clockMs !== ABSENT) this.clockMs = feedback.clockMs;
    if (feedback.loss !== ABSENT) this.repeatAtLeast(feedback.loss + 1);
    else if (feedback.ackType !== AckType.Ack) this.repeatAtLeast(this.repetitions + 1);
  }

  countPacket(): void {
    if (++this.packetsSinceLoss < LOSS_FREE_PACKETS) return;
    this.packetsSinceLoss = 0;
    this.repetitions = Math.max(this.repetitions - 1, this.fewestRepetitions);
  }

  private get fewestRepetitions(): number {
    const usual = this.answers ? TWO_WAY_REPETITIONS : ONE_WAY_REPETITIONS;
    return Math.max(usual, this.toleratedLoss + 1);
  }

  private repeatAtLeast(count: number): void {
    if (count < this.repetitions) return;
    this.repetitions = Math.max(Math.min(count, MAX_REPETITIONS), this.repetitions);
    this.packetsSinceLoss = 0;
  }
}
