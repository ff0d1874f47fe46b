import { Spread } from '../encoding/lsb.ts';
import { Change, Tracked } from './changes.ts';
import type { MsnWindow } from './msn.ts';

/** Larger steps of the IP-ID, over a few references, outrun the four bits that most formats have. */
export const MAX_IP_ID_JUMP = 8;

/** How far the fields that are sent as low bits lie from their references. */
export class Distances {
  readonly seqNumber = new Spread(32);
  readonly ackNumber = new Spread(32);
  readonly window = new Spread(16);
  readonly ipIdOffset = new Spread(16);

  /** @param unsure says which fields have moved; the references of the others need no look */
  measureNumbers(
    references: MsnWindow,
    unsure: number,
    seqNumber: number,
    ackNumber: number,
  ): void {
    if (unsure & Change.SeqNumber) references.measure(Tracked.SeqNumber, seqNumber, this.seqNumber);
    else this.seqNumber.set(0, 0);
    if (unsure & Change.AckNumber) references.measure(Tracked.AckNumber, ackNumber, this.ackNumber);
    else this.ackNumber.set(0, 0);
  }

  /** @param hasOffset whether the IP-ID follows the MSN in every reference */
  measureRest(
    references: MsnWindow,
    unsure: number,
    window: number,
    ipIdOffset: number,
    hasOffset: boolean,
  ): void {
    if (unsure & Change.Window) references.measure(Tracked.Window, window, this.window);
    else this.window.set(0, 0);
    if (!hasOffset || !references.isMsnCertain) this.ipIdOffset.forget();
    else if ((unsure & Change.IpIdOffset) === 0) this.ipIdOffset.set(0, 0);
    else references.measure(Tracked.IpIdOffset, ipIdOffset, this.ipIdOffset);
  }
}
