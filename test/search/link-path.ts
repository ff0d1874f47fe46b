// Two ends of the daemon's link code, on virtual time. Both may send.
import { Random } from '../../src/lab/random.ts';
import { ALL_CIDS } from './excuses.ts';
import { Ledger, Tally } from './ledger.ts';
import { DelayLine, Queue } from './queue.ts';
import { LinkFrame, RohcPacket } from './wire.ts';

/** Every packet of the search fits one frame. */
const MTU = 1600;
const MIN_FRAME = 60;
/** The guard holds a frame for `resequence_ms` at most, which is 1 s by default. */
const HOLD_MS = 1001;

export class LinkPath {
  tally = new Tally();
  nowMs = 0;
  #frame = new LinkFrame();

  /** `channels` carry the frames of each end; each has `loses(nowMs)`, `delayMs` and `reorders`. */
  constructor(build, setup, channels, trace) {
    this.build = build;
    this.trace = trace;
    const link = { mtu: MTU, ...setup.link };
    this.settings = build.sharedSettings({ traffic: [], rohc: setup.rohc, link });
    this.view = new RohcPacket(this.settings.rohc);
    this.random = new Random(setup.seed, 2);
    this.ends = channels.map((channel, index) => ({
      index,
      channel,
      endpoint: undefined,
      /** These three are for what the end sends. */
      ledger: new Ledger(setup, this.tally, trace),
      unframed: new Queue(() => ({ packet: undefined, number: 0 })),
      line: new DelayLine(),
      /** Feedback that has arrived here, but may still wait in the guard. */
      held: new Queue(() => ({ untilMs: 0, cids: 0, run: 0 })),
    }));
    for (const end of this.ends) this.#start(end);
  }

  send(packet, from = 0) {
    const { endpoint, ledger, unframed, held } = this.ends[from];
    while (held.length > 0 && held.at(0).untilMs <= this.nowMs) {
      const { cids, run } = held.shift();
      ledger.informed(cids, run);
    }
    const entry = unframed.push();
    entry.packet = packet;
    entry.number = ledger.number();
    endpoint.link.send(packet, 0, packet.length, this.nowMs);
    endpoint.settle(this.nowMs);
    if (unframed.length !== endpoint.link.heldPackets) throw new Error('the sender lost a packet');
  }

  runUntil(untilMs) {
    const { ends } = this;
    for (;;) {
      const end = dueMs(ends[0]) <= dueMs(ends[1]) ? ends[0] : ends[1];
      if (dueMs(end) > untilMs) break;
      this.nowMs = Math.max(this.nowMs, dueMs(end));
      if (end.line.nextMs <= this.nowMs) this.#receive(end, end.line.shift());
      else end.endpoint.settle(this.nowMs);
    }
    this.nowMs = untilMs;
    for (const { ledger } of ends) ledger.close(untilMs - HOLD_MS);
  }

  /** As after a crash: the end says no farewell, and what is under way still arrives. */
  restart(index) {
    const end = this.ends[index];
    this.trace?.note(this.nowMs, `end ${index} restarts`);
    end.unframed.length = 0;
    end.ledger.senderRestarted();
    this.ends[1 - index].ledger.receiverRestarted(this.nowMs, this.settings.guard ? HOLD_MS : 0);
    this.#start(end);
  }

  #start(end) {
    const inbound = this.ends[1 - end.index].ledger;
    end.endpoint = new this.build.Endpoint(
      this.settings,
      end.index + 1,
      this.random,
      (bytes, from, to) => this.#transmit(end, inbound, bytes, from, to),
      (bytes, from, to) => inbound.delivered(bytes, from, to, this.nowMs),
    );
  }

  #transmit({ channel, ledger, unframed, line }, inbound, bytes, start, end) {
    const { nowMs, view, trace } = this;
    const { kind, count, starts, ends } = this.#frame.read(bytes, start, end);
    // An ordinary frame is the kernel's to deliver.
    if (kind === 'ordinary') return void unframed.length--;
    let isLost = channel.loses(nowMs);
    for (let i = 0; isLost && i < count; i++) {
      view.read(bytes, starts[i], ends[i]);
      isLost = !view.hasHeader || ledger.mayLose(view.cid, count);
    }

    let packets = 0;
    if (kind === 'control') {
      inbound.excuses.answered(ALL_CIDS);
      trace?.control(nowMs, bytes.subarray(start, end), isLost ? 'is lost' : 'is sent');
    } else if (kind === 'uncompressed') {
      // It is sent at once, so it may pass those in an open bundle.
      const { packet, number } = unframed.at(--unframed.length);
      ledger.left(packet, number, undefined, isLost);
      packets++;
    }
    for (let i = 0; i < count; i++) {
      const { feedbackCids, hasHeader, headerAt } = view.read(bytes, starts[i], ends[i]);
      inbound.excuses.answered(feedbackCids);
      const fate = isLost ? 'taken and lost' : 'taken';
      trace?.feedback(nowMs, inbound, feedbackCids, bytes.subarray(starts[i], headerAt), fate);
      if (!hasHeader) continue;
      const { packet, number } = unframed.shift();
      trace?.sent(nowMs, ledger, packet, number, view, bytes.subarray(headerAt, ends[i]), isLost);
      ledger.left(packet, number, view, isLost);
      packets++;
    }
    if (isLost) return;
    const frame = line.add(nowMs + channel.delayMs, inbound.receiverRun, channel.reorders);
    frame.length = Buffer.prototype.copy.call(bytes, frame.bytes, 0, start, end);
    frame.packets = packets;
    let passed = 0;
    for (let i = line.length - 1; line.at(i) !== frame; i--) passed += line.at(i).packets;
    ledger.overtake(packets, passed);
  }

  #receive(sender, { bytes, length, run, packets }) {
    const { nowMs, view, trace } = this;
    const { endpoint, ledger, held } = this.ends[1 - sender.index];
    const { kind, count, starts, ends } = this.#frame.read(bytes, 0, length);
    if (kind === 'control') {
      ledger.informed(ALL_CIDS, run);
      trace?.control(nowMs, bytes, 'arrives');
    }
    for (let i = 0; i < count; i++) {
      const { feedbackCids, headerAt } = view.read(bytes, starts[i], ends[i]);
      if (this.settings.guard) this.#hold(held, feedbackCids, run);
      else ledger.informed(feedbackCids, run);
      trace?.feedback(nowMs, ledger, feedbackCids, bytes.subarray(starts[i], headerAt), 'arrives');
    }
    sender.ledger.arrived(nowMs, packets, this.settings.guard);
    endpoint.link.receive(bytes, 0, Math.max(length, MIN_FRAME), nowMs);
    endpoint.settle(nowMs);
    trace?.drops(nowMs, sender.ledger, endpoint.link.status(nowMs).totals.drops);
  }

  #hold(held, cids, run) {
    if (cids === 0) return;
    const entry = held.push();
    entry.untilMs = this.nowMs + HOLD_MS;
    entry.cids = cids;
    entry.run = run;
  }
}

const dueMs = ({ line, endpoint }) => Math.min(line.nextMs, endpoint.link.nextDeadlineMs);
