// The one-way channel on which a station reaches all its peers with one broadcast frame. It is
// always guarded, since nothing else would stop a wrong header on a channel without feedback.
import { readU16 } from '../../packet/bytes.ts';
import type { SchemeOptions } from '../scheme.ts';
import { groupParameters } from '../session/parameters.ts';
import type { Account, Station } from '../station.ts';
import type { Counters } from '../status.ts';
import { BROADCAST_MAC } from '../wire/ethernet.ts';
import { ABSENT, type Frame } from '../wire/frame.ts';
import { Framer } from './framer.ts';
import { type Delivery, Receiver } from './receiver.ts';
import type { Sealer } from './seal.ts';
import { Sender } from './sender.ts';

/** Those of this end's options that need no agreement. */
function groupOptions({ settings }: Station): SchemeOptions {
  const { rtpPorts, nonRtpPorts, toleratedLoss } = settings.rohc;
  return { rtpPorts, nonRtpPorts, toleratedLoss };
}

export class GroupSender {
  /** Undefined until there is something to send. */
  current: Sender | undefined;
  private epoch: number;

  constructor(
    private readonly station: Station,
    private readonly account: Account,
    readonly sealer: Sealer | undefined,
  ) {
    this.epoch = readU16(station.surroundings.randomBytes(2), 0);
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
    const { station, account } = this;
    const framer = new Framer(station, account, BROADCAST_MAC, this.sealer);
    this.epoch = (this.epoch + 1) & 0xffff;
    framer.groupEpoch = framer.guardSeed = this.epoch;
    const sender = new Sender(station, account, framer, false);
    sender.start(groupParameters(station.settings), groupOptions(station));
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
    private readonly station: Station,
    private readonly account: Account,
    private readonly delivery: Delivery,
  ) {}

  receive(frame: Frame): boolean {
    if (frame.groupEpoch !== this.epoch && !this.enterEpoch(frame)) return false;
    return this.current!.receive(frame);
  }

  close(): void {
    this.current?.close();
    this.current = undefined;
    this.epoch = ABSENT;
  }

  addTo(counters: Counters): void {
    this.current?.addTo(counters);
  }

  private enterEpoch(frame: Frame): boolean {
    const { station, account, endedMs } = this;
    const epoch = frame.groupEpoch;
    const late = station.nowMs - (endedMs.get(epoch) ?? -Infinity) < LATE_EPOCH_MS;
    if (late || !frame.passesGuard(epoch)) {
      account.drop(late ? 'late' : 'damaged');
      return false;
    }
    if (endedMs.size >= RECENT_EPOCHS) endedMs.delete(endedMs.keys().next().value!);
    endedMs.set(this.epoch, station.nowMs);
    this.close();
    this.epoch = epoch;
    const guard = { seed: epoch, firstSequence: ABSENT, waits: station.settings.guard };
    const parameters = groupParameters(station.settings);
    const options = groupOptions(station);
    this.current = new Receiver(station, account, this.delivery, guard, parameters, options);
    return true;
  }
}
