// One run of one target: mutates a corpus, and keeps the inputs that reach new code.
import { createContext, Script } from 'node:vm';
import { checkMemory } from './memory.ts';
import { mutate, pick } from './mutate.ts';

/** Inputs between two looks at the coverage: few while new code is often reached, else many. */
const SMALLEST_BATCH = 8;
const LARGEST_BATCH = 128;
/** The check of memory costs as much as a hundred inputs. */
const INPUTS_PER_MEMORY_CHECK = 1000;
/** Ample for a batch on a busy machine. */
const HANG_MS = 120_000;

const runOnce = (target, input) => target.run(input);

const CALL = new Script('action()');
const sandbox = createContext({});

export class Campaign {
  executions = 0;
  corpus = [];
  /** One for each kind of failure: `{ input, error }`. */
  findings = new Map();

  #target;
  #coverage;
  #random;
  #running;
  #batchSize = SMALLEST_BATCH;
  #nextMemoryCheck = 0;

  constructor(target, coverage, random) {
    this.#target = target;
    this.#coverage = coverage;
    this.#random = random;
  }

  /** Takes in the seeds, all of which stay: state and values differ where the code reached does not. */
  start() {
    this.corpus = [...this.#target.seeds(this.#random)];
    // Making them ran the product too.
    this.#coverage.take();
    this.#watched(() => this.#coverage.add(this.#coverageOf(this.corpus)));
  }

  /** Tries one batch. A hang, which is cut short, leaves the product in no state for another. */
  step() {
    const random = this.#random;
    const parent = () => pick(random, this.corpus);
    const size = this.#batchSize;
    const batch = Array.from({ length: size }, () => mutate(random, parent(), parent()));
    const known = this.corpus.length;
    this.#watched(() => this.#sift(batch));
    this.#batchSize =
      this.corpus.length > known
        ? Math.max(size / 2, SMALLEST_BATCH)
        : Math.min(2 * size, LARGEST_BATCH);
    if ((this.executions += size) < this.#nextMemoryCheck) return;
    this.#nextMemoryCheck += INPUTS_PER_MEMORY_CHECK;
    this.#watched(() => this.#attempt(batch[0], checkMemory));
  }

  /** Halves a batch that reached new code until the inputs that did so are found. */
  #sift(inputs) {
    const taken = this.#coverageOf(inputs);
    if (!this.#coverage.hasNews(taken)) return;
    if (inputs.length > 1) {
      this.#sift(inputs.slice(0, inputs.length >> 1));
      this.#sift(inputs.slice(inputs.length >> 1));
    } else {
      // Several places, so that it is not lost among the seeds.
      this.corpus.push(inputs[0], inputs[0], inputs[0]);
    }
    this.#coverage.add(taken);
  }

  #coverageOf(inputs) {
    for (const input of inputs) this.#attempt(input, runOnce);
    return this.#coverage.take();
  }

  #attempt(input, check) {
    const failureOf = (candidate) => {
      try {
        check(this.#target, (this.#running = candidate));
        return undefined;
      } catch (error) {
        return error;
      }
    };
    const error = failureOf(input);
    if (!error || this.findings.has(kindOf(error))) return;
    const failsAlike = (candidate) => kindOf(failureOf(candidate)) === kindOf(error);
    this.findings.set(kindOf(error), { input: shrunk(input, failsAlike), error });
  }

  #watched(action) {
    try {
      sandbox.action = action;
      CALL.runInContext(sandbox, { timeout: HANG_MS });
    } catch (error) {
      if (error.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      this.findings.set('hang', { input: this.#running, error });
    }
  }
}

/** The details of a message follow its first colon. */
const kindOf = (error) => error?.message.split(/[:\n]/)[0];

/** Leaves out ever shorter runs of events, as long as the input still fails. */
function shrunk(input, fails) {
  for (let length = input.length >> 1; length > 0; length >>= 1) {
    for (let start = input.length - length; start > 0; start -= length) {
      const shorter = input.toSpliced(start, length);
      if (fails(shorter)) input = shorter;
    }
  }
  return input;
}
