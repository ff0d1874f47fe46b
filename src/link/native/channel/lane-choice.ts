// Which of a channel's lanes a packet takes. Any but the default costs an octet and contexts of its
// own, so all classes share that one for as long as none of them could overtake another.
import { TrafficClass } from '../../../queue/classes.ts';
import type { NativeContext } from '../instance/context.ts';
import type { Channel } from './channel.ts';
import type { Sender } from './sender.ts';

export class LaneChoice {
  /** Once set, it stays, since each change of lane costs a flow its context. */
  private keepsApart = false;

  constructor(private readonly context: NativeContext) {}

  /** The other end must take lanes. `hasQueued`: packets have had to wait for the carrier. */
  senderFor(channel: Channel, trafficClass: TrafficClass, hasQueued: boolean): Sender {
    const { settings } = this.context;
    const { sender } = channel.main;
    this.keepsApart ||= hasQueued || settings.rateKbps !== undefined || settings.medium.needsGuard;
    if (!this.keepsApart) this.keepsApart = !this.share(sender, trafficClass);
    if (!this.keepsApart) return sender;
    sender.envelopes.trafficClass = TrafficClass.Default;
    return channel.lane(trafficClass).sender;
  }

  /** A shared lane's frames can change their class only when no earlier one is left in the kernel. */
  private share(sender: Sender, trafficClass: TrafficClass): boolean {
    const { envelopes, bundle } = sender;
    // Never below the default, to which the lane has to be able to return at any time.
    const wanted = Math.min(trafficClass, TrafficClass.Default);
    if (wanted === envelopes.trafficClass) return true;
    const concernsExpedited = Math.min(wanted, envelopes.trafficClass) === TrafficClass.Expedited;
    if (bundle?.count && !concernsExpedited) return true;
    sender.flush();
    if (!this.context.wire.drains()) return false;
    envelopes.trafficClass = wanted;
    return true;
  }
}
