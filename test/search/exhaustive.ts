// The exhaustive search. A setup is a short script for a few flows on two or three CIDs. It is run
// once for every pattern of loss and of prompt, late, held and lost feedback.
import { FLOW_KINDS, hasOwnSn, RTP_PORT, steadyFlow } from './flows.ts';
import { LibraryPath, Take } from './library-path.ts';

/**
 * A capital is a packet of that flow, whose fate is open; a small letter is one that arrives and is
 * answered at once. A is of the setup's first kind, the others of its second. `_` is a jump in time
 * and `.` one of up to 5 s. `!` restarts the sender and `?` the receiver. `+` changes the
 * headers of every flow, and `*` is an outage in which A's numbers come round.
 */
const SCRIPTS = {
  r: [
    'ABBB',
    'A_BB',
    'aaA_BB',
    'A._BB',
    'A_BbA_A',
    'A!BB',
    'A!B_BB',
    'aA!B_A',
    'aA?A_BB',
    'aA*+AA',
    'aA+A+A',
  ],
  u: ['AA_BBBBBBB', 'aaaaaa+AAA+AAAAA', 'aaaaaaA_BB_AAAAA', 'aaaaaaA!BBBBBB', 'aA?A_BBBBBB'],
};
/** With room for two contexts, so that a flow can be replicated from one that then gives way. */
const REPLICATION_SCRIPTS = ['aaB_CC', 'aA_BCC', 'aabb_CDD', 'aa?BB_C', 'aa!BCC'];

/** Feedback must arrive within 10 s of being taken. */
const LATEST_FEEDBACK_MS = 9999;
/** A young flow gives way; feedback is nearly too late; then past 30 s and the idle timeout. */
const JUMPS_MS = [1100, 9900, 31_000, 61_000, 960_000];
const HOLDS_MS = [900, 1900, 2900, 4900];
const COLLISIONS = [0, 2 ** 8, 2 ** 12, 2 ** 14, 2 ** 16];
const STEP_MS = 20;
/** More than a compressor repeats unasked. */
const TOLERATED_LOSS = 5;
/** After the script, its last flow goes on over a clean link. */
const TAIL_PACKETS = 6;

/** Every setup, by a name that holds all of it. */
export function* setupNames(mode) {
  for (const profiles of ['v1', 'v2']) {
    for (const first of FLOW_KINDS) {
      for (const second of FLOW_KINDS) {
        for (const script of SCRIPTS[mode]) {
          if (!script.includes('B') && first !== second) continue;
          for (const maxCid of [0, 1])
            yield* variants(mode, profiles, maxCid, first, second, script);
        }
      }
    }
  }
  if (mode !== 'r') return;
  for (const script of REPLICATION_SCRIPTS) yield* variants(mode, 'v1', 2, 'tcp', 'tcp', script);
}

function* variants(mode, profiles, maxCid, first, second, script) {
  const wraps = script.includes('*');
  const collides = mode === 'r' && script.includes('B') && [first, second].some(hasOwnSn);
  const collisions = wraps || collides ? COLLISIONS : [0];
  for (const collision of collisions.slice(wraps ? 1 : 0)) {
    for (const jumpMs of script.includes('_') ? JUMPS_MS : [0]) {
      yield [mode, profiles, maxCid, first, second, collision, jumpMs, script].join();
    }
  }
}

/** Walks a tree of choices depth first, by running it from the root for each leaf. */
class Choices {
  #counts = [];
  #depth = 0;

  constructor(made = []) {
    this.made = made;
  }

  /** A number below `count`. */
  choose(count) {
    this.#counts[this.#depth] = count;
    return (this.made[this.#depth++] ??= 0);
  }

  /** False once every leaf has been visited. */
  advance() {
    const { made } = this;
    this.#depth = 0;
    while (made.length > 0 && ++made[made.length - 1] === this.#counts[made.length - 1]) made.pop();
    return made.length > 0;
  }
}

class Channel {
  isLosing = false;

  constructor(delayMs) {
    this.delayMs = delayMs;
  }

  loses() {
    return this.isLosing;
  }
}

class Setup {
  #packets = new Map();

  constructor(build, name) {
    const [mode, profiles, maxCid, first, second, collision, jumpMs, script] = name.split(',');
    this.build = build;
    this.rohc = { mode, profiles, maxCid: Number(maxCid), rtpPorts: [RTP_PORT] };
    if (mode === 'u') this.rohc.toleratedLoss = this.mostLostInARow = TOLERATED_LOSS;
    this.script = script;
    this.jumpMs = Number(jumpMs);
    this.collision = Number(collision);

    // The other flows' second packets have the number of A's first, but for a multiple of 2^k.
    const sn = this.#acknowledgedSn([first, second].find((kind) => !hasOwnSn(kind)));
    const flowOf = (letter, host) =>
      letter === 'A'
        ? steadyFlow(first, host, sn + (hasOwnSn(second) ? 0 : this.collision))
        : steadyFlow(second, host, sn - 1 + this.collision);
    for (const [i, letter] of [...'ABCD'].entries()) {
      this.#packets.set(letter, { packetAt: flowOf(letter, i + 1), made: [] });
    }
  }

  /** The script alone decides how many `changes` come before a packet. */
  packet(letter, n, changes) {
    const { packetAt, made } = this.#packets.get(letter);
    return (made[n] ??= packetAt(n, changes));
  }

  /** The number that a new compressor gives such a flow, as far as its first ACK shows it. */
  #acknowledgedSn(kind) {
    if (kind === undefined) return 1;
    if (kind === 'uncompressed') return 0;
    const path = new LibraryPath(this.build, this, [new Channel(0), new Channel(1)]);
    path.send(steadyFlow(kind, 1)(0));
    path.runUntil(0);
    if (path.feedback.length === 0) return 1;
    const { bytes } = path.feedback.shift();
    const snBits = kind === 'tcp' || this.rohc.profiles === 'v2' ? 14 : 12;
    return bytes.readUInt16BE(bytes[0] & 7 ? 1 : 2) % 2 ** snBits;
  }
}

class Case {
  #forward = new Channel(0);
  #reverse = new Channel(LATEST_FEEDBACK_MS);
  #counts = { A: 0, B: 0, C: 0, D: 0 };
  #changes = 0;
  #lastFlow = 'A';
  #mayHaveFeedback = false;

  constructor(setup, choices, trace) {
    this.setup = setup;
    this.choices = choices;
    this.path = new LibraryPath(setup.build, setup, [this.#forward, this.#reverse], trace);
    this.path.take = Take.Never;
  }

  run() {
    for (const step of this.setup.script) this.#step(step);
    for (let i = 0; i < TAIL_PACKETS; i++) this.#sendCleanly(this.#lastFlow);
    return this.path.tally;
  }

  #step(step) {
    const { path, setup, choices } = this;
    if (step === '!' || step === '?') return path.restart(step === '!' ? 0 : 1);
    if (step === '+') return void this.#changes++;
    if (step >= 'a') return this.#sendCleanly(step.toUpperCase());
    if (step === '*') {
      // So fast that an ACK from before it can still be under way.
      for (let i = 2; i < setup.collision; i++) this.#send('A', true, 0.01);
      return;
    }
    if (step === '_') return path.runUntil(path.nowMs + setup.jumpMs);
    if (step === '.') path.runUntil(path.nowMs + HOLDS_MS[choices.choose(HOLDS_MS.length)]);
    else this.#send(step, choices.choose(2) === 1, STEP_MS);
    if (setup.rohc.mode === 'r') this.#chooseFeedback();
  }

  #chooseFeedback() {
    const { path, choices } = this;
    const fate = this.#mayHaveFeedback ? ['sent', 'held', 'lost'][choices.choose(3)] : 'held';
    if (fate !== 'held') this.#takeFeedback(fate === 'lost');
    const underWay = path.feedback.length;
    const late = underWay > 0 ? choices.choose(underWay + 1) : 0;
    while (path.feedback.length > late) path.deliverFeedback();
  }

  #sendCleanly(flow) {
    this.#send(flow, false, STEP_MS);
    this.#takeFeedback(false);
    while (this.path.feedback.length > 0) this.path.deliverFeedback();
  }

  #send(flow, isLost, afterMs) {
    const { path } = this;
    path.runUntil(path.nowMs + afterMs);
    this.#forward.isLosing = isLost;
    path.send(this.setup.packet(flow, this.#counts[flow]++, this.#changes));
    path.runUntil(path.nowMs);
    this.#lastFlow = flow;
    this.#mayHaveFeedback ||= !isLost;
  }

  #takeFeedback(isLost) {
    this.#reverse.isLosing = isLost;
    this.path.takeFeedback();
    this.#mayHaveFeedback = false;
  }
}

/** Yields `{ name, tally }` for every case of these setups. */
export function* searchExhaustively(build, names) {
  for (const name of names) {
    const setup = new Setup(build, name);
    const choices = new Choices();
    do {
      const tally = new Case(setup, choices).run();
      yield { name: tally.faults > 0 ? `${name}:${choices.made.join('')}` : name, tally };
    } while (choices.advance());
  }
}

/** Returns `{ setup, tally }` for a case that the search has named. */
export function runCase(build, name, trace) {
  const [setupName, made = ''] = name.split(':');
  const setup = new Setup(build, setupName);
  const tally = new Case(setup, new Choices([...made].map(Number)), trace).run();
  return { setup: { rohc: setup.rohc }, tally };
}
