// How a sender chooses the IPv4 identification (RFC 3095 §4.5.5, RFC 3843 §3.3).
import { swap16 } from '../../../packet/bytes.ts';

/** Numbered as `ip_id_behavior` of RFC 6846 and RFC 5225, whose constant is always zero. */
export const enum IpIdBehavior {
  Sequential,
  Swapped,
  Random,
  Constant,
}

/** The distance of a sequential identification from the sequence number. */
export function ipIdOffset(id: number, swapped: boolean, sn: number): number {
  return ((swapped ? swap16(id) : id) - sn) & 0xffff;
}

export function ipIdFromOffset(offset: number, swapped: boolean, sn: number): number {
  const counter = (offset + sn) & 0xffff;
  return swapped ? swap16(counter) : counter;
}

/** Votes against the present behaviour, net of those for it, at which it is given up. */
const MAX_DOUBT = 6;

/** Follows the behaviour of one header's identification, and is slow to change its mind. */
export class IpIdTracker {
  behavior = IpIdBehavior.Sequential;
  private previous = 0;
  private seen = 0;
  private doubt = 0;

  /** @param maxJump the largest step, beyond the sequence number's, that is cheaper than 16 bits */
  constructor(private readonly maxJump: number) {}

  /**
   * Takes the next identification and returns the behaviour to send it with.
   * @param snStep how far the sequence number has moved since the last
   * @param mayBeConstant whether the profile can leave out this value if it is constant
   */
  observe(id: number, snStep: number, mayBeConstant: boolean): IpIdBehavior {
    const vote = this.vote(id, snStep, mayBeConstant);
    this.previous = id;
    if (this.seen < 2) {
      this.seen++;
      this.behavior = vote;
    } else if (vote === this.behavior) {
      // Random always works, so it is left only after an unbroken run of better votes.
      this.doubt = vote === IpIdBehavior.Random ? 0 : Math.max(0, this.doubt - 1);
    } else {
      this.doubt += this.behavior === IpIdBehavior.Random ? 1 : 2;
      if (this.doubt >= MAX_DOUBT || this.behavior === IpIdBehavior.Constant) {
        this.behavior = vote;
        this.doubt = 0;
      }
    }
    return this.behavior;
  }

  /** Whether votes for the present behaviour change nothing but the last identification. */
  get isSettled(): boolean {
    return this.seen === 2 && this.doubt === 0;
  }

  /** Stands for any number of such votes, the last for `id`. */
  skipTo(id: number): void {
    this.previous = id;
  }

  private vote(id: number, snStep: number, mayBeConstant: boolean): IpIdBehavior {
    if (this.seen === 0 && id !== 0) return IpIdBehavior.Sequential;
    if (id === this.previous) return mayBeConstant ? IpIdBehavior.Constant : IpIdBehavior.Random;
    return behaviorOfStep(id, this.previous, snStep, this.maxJump);
  }
}

/** The behaviour that a step from `previous` to another `id` speaks for. */
export function behaviorOfStep(
  id: number,
  previous: number,
  snStep: number,
  maxJump: number,
): IpIdBehavior {
  if (((id - previous - snStep) & 0xffff) <= maxJump) return IpIdBehavior.Sequential;
  const swappedJump = (swap16(id) - swap16(previous) - snStep) & 0xffff;
  return swappedJump <= maxJump ? IpIdBehavior.Swapped : IpIdBehavior.Random;
}
