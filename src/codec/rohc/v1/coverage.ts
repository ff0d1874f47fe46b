// How the compressor sends UDP-Lite's checksum coverage (RFC 4019 §5.2.2–5.4).
import { Cce } from './formats.ts';
import { CoverageRule, type HeaderState } from './state.ts';

/** The rule that a CCE(OFF) sets. */
export function ruleOfCceOff(coverage: number, length: number): number {
  return coverage === length ? CoverageRule.Inferred : coverage;
}

/** The rule that a dynamic chain sets. */
export function ruleOfChain(coverage: number, length: number): number {
  return coverage === length ? CoverageRule.Inferred : CoverageRule.Present;
}

/** Packets that must follow one rule before it replaces the present one. */
const RUN = 3;

export class CoverageTracker {
  private lastRule: number = CoverageRule.Present;
  private run = 0;
  private deviations = 0;

  /**
   * Updates the rule in `state` for a packet of this UDP-Lite length, and returns whether it changed.
   * @param unsure whether the decompressor may not know the present rule
   */
  observe(state: HeaderState, length: number, unsure: boolean): boolean {
    const before = state.coverageRule;
    const rule = ruleOfCceOff(state.coverage, length);
    this.run = rule === this.lastRule ? Math.min(this.run + 1, RUN) : 1;
    this.lastRule = rule;
    this.deviations = rule === before ? 0 : this.deviations + 1;
    if (this.run === RUN) state.coverageRule = rule;
    // A CCE(OFF) that must be repeated would set the rule of the deviating packet.
    else if (rule !== before && (unsure || this.deviations >= RUN)) {
      state.coverageRule = CoverageRule.Present;
    }
    if (state.coverageRule !== before) this.deviations = 0;
    return state.coverageRule !== before;
  }

  /** The type octet that the last packet needs. */
  cce(state: HeaderState, unsure: boolean): Cce {
    if (state.coverageRule === CoverageRule.Present) return unsure ? Cce.On : Cce.None;
    if (unsure) return Cce.Off;
    return this.lastRule === state.coverageRule ? Cce.None : Cce.Once;
  }
}
