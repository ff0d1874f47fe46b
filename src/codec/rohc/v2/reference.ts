import { signedDistance } from '../encoding/lsb.ts';

/** The fields of an earlier header against which low bits are read. */
export class Reference {
  msn = 0;
  idOffset = 0;
  ts = 0;
  arrivalMs = 0;
}

/** A power of two. */
const HISTORY = 16;
/** An MSN that lies further back is a jump in the flow, not a late packet. */
const MAX_LATENESS = 256;
/** A compressor repeats a change at least this often, so one of so many packets must count. */
const MAX_LATE_RUN = 3;

const enum Slot {
  Msn,
  IdOffset,
  Ts,
  ArrivalMs,
  Size,
}

/**
 * What a decompressor keeps for packets that the link delivers late (RFC 5225 §5.2.2). Such a
 * packet leaves the context alone, and is read against the header that came before it in the flow:
 * a newer one may lie beyond a jump of the IP-ID or the timestamp that its bits did not allow for.
 */
export class LatePackets {
  private readonly slots = new Float64Array(HISTORY * Slot.Size).fill(NaN);
  private readonly found = new Reference();
  private run = 0;

  /** @param width of the sequence number, in bits */
  constructor(private readonly width: number) {}

  remember({ msn, idOffset, ts, arrivalMs }: Reference): void {
    const at = slotOf(msn);
    this.slots[at + Slot.Msn] = msn;
    this.slots[at + Slot.IdOffset] = idOffset;
    this.slots[at + Slot.Ts] = ts;
    this.slots[at + Slot.ArrivalMs] = arrivalMs;
  }

  /** The reference for the packet with this MSN. It is valid until the next call. */
  referenceFor(msn: number, newest: Reference): Reference {
    if (!this.isLate(msn, newest)) return newest;
    const { slots, found } = this;
    for (let back = 1; back < HISTORY; back++) {
      const at = slotOf(msn - back);
      if (Number.isNaN(slots[at]) || signedDistance(msn, slots[at], this.width) !== back) continue;
      found.msn = slots[at + Slot.Msn] | 0;
      found.idOffset = slots[at + Slot.IdOffset] | 0;
      found.ts = slots[at + Slot.Ts] | 0;
      found.arrivalMs = slots[at + Slot.ArrivalMs];
      return found;
    }
    return newest;
  }

  /** Counts a packet that was restored, and returns whether it should leave the context alone. */
  passesOver(msn: number, newest: Reference): boolean {
    this.run = this.isLate(msn, newest) ? (this.run + 1) % MAX_LATE_RUN : 0;
    return this.run !== 0;
  }

  private isLate(msn: number, newest: Reference): boolean {
    const distance = signedDistance(msn, newest.msn, this.width);
    return distance < 0 && distance >= -MAX_LATENESS;
  }
}

function slotOf(msn: number): number {
  return (msn & (HISTORY - 1)) * Slot.Size;
}
