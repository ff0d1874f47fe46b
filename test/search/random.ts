// The random search. A seed gives one episode: a channel's settings, and then stretches of traffic
// under changing loss and delay, with silences and restarts between them.
import { Random } from '../../src/lab/random.ts';
import { FLOW_KINDS, RTP_PORT, steadyFlow } from './flows.ts';
import { LibraryPath, Take } from './library-path.ts';
import { LinkPath } from './link-path.ts';
import { looped, paced, play } from './traffic.ts';

const STRETCHES = 100;
const FEEDBACK_DELAYS_MS = [0, 1, 20, 300, 300, 1000, 2500, 8000];
/** Around the times after which a flow gives way, feedback is too old, and a flow is idle. */
const SILENCES_MS = [1100, 2500, 5100, 9000, 15_000, 31_000, 61_000, 100_000, 960_000];
/** The lengths at which sequence numbers come round, in ACKs and headers. */
const WRAPS = [2 ** 8, 2 ** 8, 2 ** 8, 2 ** 12, 2 ** 12, 2 ** 14, 2 ** 16];

/** One direction of a link that loses frames in bursts (the Gilbert model). */
class Channel {
  delayMs = 0;
  #isLosing = false;
  #startChance = 0;
  #endChance = 1;

  constructor(random) {
    this.random = random;
  }

  setLoss(share, burstLength = 1 / (1 - share)) {
    this.#endChance = share === 1 ? 0 : 1 / burstLength;
    this.#startChance = share === 1 ? 1 : share / (1 - share) / burstLength;
    this.#isLosing = this.random.chance(share);
  }

  loses() {
    if (this.random.chance(this.#isLosing ? this.#endChance : this.#startChance)) {
      this.#isLosing = !this.#isLosing;
    }
    return this.#isLosing;
  }
}

class Episode {
  /** `plan` has `captures`, `through`, `oneWay`, `withinTolerance` and `forwardDelayMs`. */
  constructor(build, plan, seed, trace) {
    this.plan = plan;
    this.random = new Random(seed);
    this.channels = [1, 3].map((stream) => new Channel(new Random(seed, stream)));
    this.setup = this.#chooseSetup(seed);
    const Path = plan.through === 'link' ? LinkPath : LibraryPath;
    this.path = new Path(build, this.setup, this.channels, trace);
    const length = this.random.between(1, this.#pick([2, 6]));
    this.sources = Array.from({ length }, () => this.#chooseSource());
  }

  run() {
    const { random, path, sources } = this;
    const restartChance = this.#pick([0, 0.05, 0.2]);
    for (let i = 0; i < STRETCHES; i++) {
      this.#chooseConditions();
      if (random.chance(0.003)) this.#playThroughWrap();
      else play(path, sources, random.between(1, this.#pick([2, 4, 30, 30, 300, 2000])));
      if (random.chance(0.2)) path.runUntil(path.nowMs + this.#pick(SILENCES_MS));
      for (const end of [0, 1]) if (random.chance(restartChance)) path.restart(end);
      if (random.chance(0.3)) sources[random.between(0, sources.length - 1)] = this.#chooseSource();
    }
    path.runUntil(path.nowMs + this.plan.forwardDelayMs + 20_000);
  }

  #chooseSetup(seed) {
    const { random, plan } = this;
    const rohc = {
      mode: plan.oneWay ? 'u' : 'r',
      profiles: this.#pick(['v1', 'v2']),
      cid: this.#pick(['small', 'large']),
      maxCid: random.between(0, this.#pick([2, 15])),
      idleTimeoutMs: this.#pick([60_000, 60_000, 5000, 500]),
      rtpPorts: [RTP_PORT],
    };
    if (plan.oneWay) rohc.toleratedLoss = this.#pick([1, 2, 5, 16, 64, 256]);
    const link = {
      negotiate: random.chance(0.5) && !plan.oneWay,
      guard: random.chance(0.5),
      bundleMs: this.#pick([0, 0, 5, 20]),
    };
    return {
      seed,
      rohc,
      link: plan.through === 'link' ? link : undefined,
      mostLostInARow: plan.withinTolerance ? rohc.toleratedLoss : undefined,
    };
  }

  #chooseSource() {
    const { random, plan } = this;
    const capture = this.#pick(plan.captures);
    const start = random.between(0, capture.packets.length - 1);
    const source = random.chance(0.25)
      ? this.#steadySource(this.#pick([1, 20, 200, 2000]), this.#pick([2, 10, 100, Infinity]))
      : looped(capture, start, this.#pick([0.05, 1, 1, 10]), this.#pick([50, 2000, 70_000]));
    source.from = !plan.oneWay && random.chance(0.2) ? 1 : 0;
    return source;
  }

  /**
   * Steady flows, each of which gives way to the next after `lifetime` packets on average. Like new
   * security associations, they all start at the same number.
   */
  #steadySource(intervalMs, lifetime) {
    const { random } = this;
    const firstSn = this.#pick([0, 1, 1, 65_500, random.between(0, 65_535)]);
    const kind = this.#pick(FLOW_KINDS);
    const changeChance = this.#pick([0, 0.0002, 0.02]);
    const flows = [1, 2, 3, 4, 5, 6].map((host) => steadyFlow(kind, host, firstSn));
    let [flow, n, changes] = [this.#pick(flows), 0, 0];
    return paced(intervalMs, () => {
      if (random.chance(1 / lifetime)) [flow, n] = [this.#pick(flows), 0];
      if (random.chance(changeChance)) changes++;
      return flow(n++, changes);
    });
  }

  #chooseConditions() {
    const { channels, plan } = this;
    for (const channel of channels) {
      const share = this.#pick([0, 0, 0, 0.02, 0.2, 0.5, 0.5, 0.9, 1]);
      channel.setLoss(share, this.#pick([undefined, 10, 35, 175]));
    }
    channels[0].delayMs = plan.forwardDelayMs * this.#pick([0, 0, 0.01, 0.15, 1]);
    channels[1].delayMs = this.#pick(FEEDBACK_DELAYS_MS);
    this.path.take = this.#pick([Take.Always, Take.Always, Take.WhenUrgent, Take.Never]);
  }

  /** One flow loses so many packets that its numbers come round to about where they were. */
  #playThroughWrap() {
    const { random, path, channels } = this;
    const flow = [this.#steadySource(this.#pick([0.1, 1, 20]), Infinity)];
    // Long enough for other flows to give way.
    path.runUntil(path.nowMs + 6000);
    play(path, flow, random.between(2, 300));
    channels[0].setLoss(1);
    play(path, flow, this.#pick(WRAPS) + random.between(-3, this.#pick([3, 70])));
    channels[0].setLoss(0);
    play(path, flow, 100);
  }

  #pick(choices) {
    return choices[this.random.between(0, choices.length - 1)];
  }
}

/** Returns `{ setup, tally }`. */
export function runEpisode(build, plan, seed, trace) {
  const episode = new Episode(build, plan, seed, trace);
  episode.run();
  return { setup: episode.setup, tally: episode.path.tally };
}

/** Yields `{ name, tally }` for each seed from `seed` on, until so many packets have arrived. */
export function* searchRandomly(build, plan, seed, arrivals) {
  for (; arrivals > 0; seed++) {
    const { tally } = runEpisode(build, plan, seed);
    arrivals -= tally.arrived;
    yield { name: seed, tally };
  }
}
