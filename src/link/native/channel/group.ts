// The one-way channel on which a station reaches all its peers with one broadcast frame. It is
// always guarded, since nothing else would stop a wrong header on a channel without feedback.
import type { ChannelInfo } from '../../../codec/scheme.ts';
import { readU16 } from '../../../packet/bytes.ts';
import type { Account } from '../../core/context.ts';
import type { Counters } from '../../core/status.ts';
import type { NativeContext } from '../instance/context.ts';
import type { Sealer } from '../seal/seal.ts';
import { ABSENT, type Frame } from '../wire/frame.ts';
import { ownParameters } from '../wire/parameters.ts';
import type { ChannelPeer } from './channel.ts';
import { Envelopes } from './envelopes.ts';
import { Receiver } from './receiver.ts';
import { Sender, type SendPath } from './sender.ts';

function broadcastFrom(source: Uint8Array, { settings }: NativeContext): ChannelInfo {
  return { kind: 'broadcast', source, destination: settings.medium.broadcast ?? new Uint8Array(0) };
}

export class GroupSender {
  /** Undefined until there is something to send. */
  current: Sender | undefined;
  readonly account: Account;
  private epoch: number;

  constructor(
    private readonly context: NativeContext,
    private readonly path: SendPath,
    readonly sealer: Sealer | undefined,
  ) {
    this.account = context.account;
    this.epoch = readU16(context.io.randomBytes(2), 0);
  }

  get sender(): Sender {
    return (this.current ??= this.open());
  }

  /** Forgets all contexts, so that a newcomer need not wait for them to be refreshed. */
  reset(): void {
    this.current?.close();
    this.current = undefined;
  }

  private open(): Sender {
    const { context } = this;
    const { medium, scheme } = context.settings;
    const info = broadcastFrom(medium.address, context);
    const envelopes = new Envelopes(medium, context.account, info.destination, this.sealer);
    this.epoch = (this.epoch + 1) & 0xffff;
    envelopes.groupEpoch = envelopes.guardSeed = this.epoch;
    const sender = new Sender(context, this.path, envelopes, scheme, info);
    sender.start(ownParameters(context.settings, info.kind));
    return sender;
  }
}

/** How many epochs before the current one are taken for late frames rather than for a restart. */
const RECENT_EPOCHS = 16;
const LATE_EPOCH_MS = 1000;

/** One peer's broadcasts. Each epoch starts without contexts. */
export class GroupReceiver {
  private current: Receiver | undefined;
  private epoch = ABSENT;
  private readonly endedMs = new Map<number, number>();

  constructor(
    private readonly context: NativeContext,
    private readonly peer: ChannelPeer,
  ) {}

  /** That of the frame's epoch. If there is none, the frame has been counted as a drop. */
  receiverFor(frame: Frame): Receiver | undefined {
    return frame.groupEpoch === this.epoch ? this.current : this.enterEpoch(frame);
  }

  close(): void {
    this.current?.close();
    this.current = undefined;
    this.epoch = ABSENT;
  }

  addTo(counters: Counters): void {
    this.current?.addTo(counters);
  }

  private enterEpoch(frame: Frame): Receiver | undefined {
    const { context, peer, endedMs } = this;
    const epoch = frame.groupEpoch;
    const late = context.nowMs - (endedMs.get(epoch) ?? -Infinity) < LATE_EPOCH_MS;
    if (late || !frame.passesGuard(epoch)) {
      peer.account.drop(late ? 'late' : 'damaged');
      return undefined;
    }
    if (endedMs.size >= RECENT_EPOCHS) endedMs.delete(endedMs.keys().next().value!);
    endedMs.set(this.epoch, context.nowMs);
    this.close();
    this.epoch = epoch;
    const { settings } = context;
    const info = broadcastFrom(peer.address, context);
    const parameters = ownParameters(settings, info.kind);
    const { inbound } = peer.paths;
    this.current = new Receiver(context, inbound, peer, settings.scheme, info, parameters, epoch);
    return this.current;
  }
}
