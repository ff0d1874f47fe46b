import { readU16 } from '../../packet/bytes.ts';
import { guardSeedOf } from '../session/ids.ts';
import { ownParameters, type Parameters } from '../session/parameters.ts';
import type { Account, Station } from '../station.ts';
import { PLAIN_SEED } from '../wire/checks.ts';
import { Scope, SEQUENCE_MASK } from '../wire/format.ts';
import { ABSENT } from '../wire/frame.ts';
import { Framer } from './framer.ts';
import { type Delivery, Receiver } from './receiver.ts';
import { Sealer, Verifier } from './seal.ts';
import { Sender } from './sender.ts';

/** What a channel needs of the peer at its other end. */
export interface FarEnd {
  readonly account: Account;
  readonly mac: Uint8Array;
  readonly delivery: Delivery;
}

/** Both directions between two stations, each carrying the other's feedback. */
export interface Channel {
  readonly sender: Sender;
  readonly receiver: Receiver;
  /** With a key, for the frames of this session. */
  readonly verifier: Verifier | undefined;
}

/** It receives at once. Its sender has yet to be started. */
export function openSessionChannel(
  station: Station,
  { account, mac, delivery }: FarEnd,
  localId: string,
  remoteId: string,
  parameters: Parameters,
): Channel {
  const { key, rohc } = station.settings;
  // The order of the IDs gives the direction, so that a frame cannot be turned back on its sender.
  const sealer = key && new Sealer(station, Scope.Session, Buffer.from(localId + remoteId, 'hex'));
  const verifier = key && new Verifier(station, 0, Buffer.from(remoteId + localId, 'hex'));
  const framer = new Framer(station, account, mac, sealer);
  framer.guarded = parameters.guard;
  framer.guardSeed = guardSeedOf(remoteId);
  const sender = new Sender(station, account, framer, true);
  const guard = { seed: guardSeedOf(localId), firstSequence: 0, waits: true };
  const receiver = new Receiver(station, account, delivery, guard, parameters, rohc, sender);
  return { sender, receiver, verifier };
}

/** A channel that takes the other end's settings to be the same as ours. */
export function openFixedChannel(
  station: Station,
  { account, mac, delivery }: FarEnd,
  sealer: Sealer | undefined,
): Channel {
  const { rohc, selective, key } = station.settings;
  const parameters = ownParameters(station.settings, station.scheme);
  const framer = new Framer(station, account, mac, sealer);
  // From 0, the first frames after a restart could be taken for duplicates of those before it.
  framer.sequence = readU16(station.surroundings.randomBytes(2), 0) & SEQUENCE_MASK;
  const sender = new Sender(station, account, framer, true);
  // A foreign peer may not take segments. Where a long packet can go as it was, it need not.
  const segments = !selective || key || rohc.mrru;
  // Nothing tells the far end of a restart, so it keeps its contexts and its ACKs.
  sender.start(segments ? parameters : { ...parameters, mrru: 0 }, { restarted: true, ...rohc });
  const guard = { seed: PLAIN_SEED, firstSequence: ABSENT, waits: true };
  const receiver = new Receiver(station, account, delivery, guard, parameters, rohc, sender);
  return { sender, receiver, verifier: undefined };
}
