// A compressor and a decompressor of the library, with a link between them, on virtual time.
import { ALL_CIDS } from './excuses.ts';
import { Ledger, Tally } from './ledger.ts';
import { DelayLine, SLOT_SIZE } from './queue.ts';
import { RohcPacket } from './wire.ts';

/** The least `feedbackUrgency` at which the receiver's user takes feedback. */
export const Take = { Always: 0, WhenUrgent: 1, Never: 3 };

let written = Buffer.alloc(SLOT_SIZE);
const restored = Buffer.alloc(2 * SLOT_SIZE);

/** Gives the frame what has been written, without a copy. */
function handOver(frame, length) {
  const spare = frame.bytes;
  frame.bytes = written;
  frame.length = length;
  written = spare;
}

export class LibraryPath {
  tally = new Tally();
  nowMs = 0;
  take = Take.Always;
  data = new DelayLine();
  feedback = new DelayLine();

  /** `channels` are the forward and the reverse one; each has `loses()` and `delayMs`. */
  constructor(build, setup, channels, trace) {
    this.build = build;
    this.options = setup.rohc;
    this.channels = channels;
    this.trace = trace;
    this.ledger = new Ledger(setup, this.tally, trace);
    this.view = new RohcPacket(setup.rohc);
    this.compressor = new build.Compressor(setup.rohc);
    this.decompressor = new build.Decompressor(setup.rohc);
  }

  send(packet) {
    const { ledger, nowMs } = this;
    const forward = this.channels[0];
    const number = ledger.number();
    const length = this.compressor.compress(packet, written, nowMs);
    const header = this.view.read(written, 0, length);
    const isLost = forward.loses() && ledger.mayLose(header.cid);
    this.trace?.sent(nowMs, ledger, packet, number, header, written.subarray(0, length), isLost);
    ledger.left(packet, number, header, isLost);
    if (!isLost) handOver(this.data.add(nowMs + forward.delayMs, 0), length);
  }

  runUntil(untilMs) {
    const { data, feedback } = this;
    for (;;) {
      const nextMs = Math.min(data.nextMs, feedback.nextMs);
      if (nextMs > untilMs) break;
      this.nowMs = nextMs;
      if (data.nextMs === nextMs) this.#receive(data.shift());
      else this.deliverFeedback();
    }
    this.nowMs = untilMs;
  }

  /** Restarts the sender (0) or the receiver (1). What is under way still arrives. */
  restart(end) {
    const { build, options, ledger } = this;
    this.trace?.note(this.nowMs, `the ${end === 0 ? 'sender' : 'receiver'} restarts`);
    if (end === 0) {
      this.compressor = new build.Compressor({ ...options, restarted: true });
      ledger.senderRestarted();
    } else {
      this.decompressor = new build.Decompressor(options);
      ledger.receiverRestarted(this.nowMs, 0);
    }
  }

  takeFeedback() {
    const { ledger, nowMs } = this;
    const reverse = this.channels[1];
    const length = this.decompressor.takeFeedback(written, 0, written.length, nowMs);
    if (length === 0) return;
    const { feedbackCids } = this.view.read(written, 0, length);
    const isLost = reverse.loses();
    ledger.excuses.answered(feedbackCids);
    const fate = isLost ? 'taken and lost' : 'taken';
    this.trace?.feedback(nowMs, ledger, feedbackCids, written.subarray(0, length), fate);
    if (!isLost) handOver(this.feedback.add(nowMs + reverse.delayMs, ledger.receiverRun), length);
  }

  /** Hands the compressor the oldest feedback that is under way. */
  deliverFeedback() {
    const { ledger, nowMs } = this;
    const { bytes, length, run } = this.feedback.shift();
    const { feedbackCids } = this.view.read(bytes, 0, length);
    this.trace?.feedback(nowMs, ledger, feedbackCids, bytes.subarray(0, length), 'arrives');
    this.compressor.receiveFeedback(bytes, nowMs, 0, length);
    ledger.informed(feedbackCids, run);
  }

  #receive(frame) {
    const { ledger, decompressor, nowMs } = this;
    ledger.arrived(nowMs);
    const length = decompressor.decompress(frame.bytes, restored, nowMs, 0, frame.length);
    if (length > 0) ledger.delivered(restored, 0, length, nowMs);
    ledger.close(nowMs);
    this.trace?.drops(nowMs, ledger, decompressor.stats.drops);
    if (decompressor.feedbackUrgency >= this.take) this.takeFeedback();
    // A decompressor that is not asked cannot be blamed for its silence.
    else if (this.take === Take.Never) ledger.excuses.answered(ALL_CIDS);
  }
}
