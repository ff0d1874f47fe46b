import type { ChannelKind } from '../../../codec/scheme.ts';
import { readU16 } from '../../../packet/bytes.ts';
import type { NativeContext } from '../instance/context.ts';
import { guardSeedOf } from '../instance/ids.ts';
import { Sealer, Verifier } from '../seal/seal.ts';
import { PLAIN_SEED } from '../wire/checks.ts';
import { Scope, SEQUENCE_MASK } from '../wire/format.ts';
import { ownParameters } from '../wire/parameters.ts';
import { Envelopes } from './envelopes.ts';
import { type Origin, type ReceivePath, Receiver } from './receiver.ts';
import { Sender, type SendPath } from './sender.ts';

export interface Paths {
  readonly outbound: SendPath;
  readonly inbound: ReceivePath;
}

/** What a channel needs of the peer at its other end. */
export interface ChannelPeer extends Origin {
  readonly paths: Paths;
}

/** Both directions between two stations, each carrying the other's feedback. */
export interface Channel {
  readonly sender: Sender;
  readonly receiver: Receiver;
  /** With a key, for the frames of this session. */
  readonly verifier?: Verifier;
}

/** It receives at once. Its sender has yet to be started. */
export function openSessionChannel(
  context: NativeContext,
  peer: ChannelPeer,
  localId: string,
  remoteId: string,
): Channel {
  const { key } = context.settings;
  // The order of the IDs gives the direction, so that a frame cannot be turned back on its sender.
  const sealer = key && new Sealer(context, Scope.Session, Buffer.from(localId + remoteId, 'hex'));
  const verifier = key && new Verifier(context, 0, Buffer.from(remoteId + localId, 'hex'));
  const { sender, receiver } = open(context, peer, 'negotiated', sealer, guardSeedOf(localId));
  sender.envelopes.guarded = receiver.parameters.guard;
  sender.envelopes.guardSeed = guardSeedOf(remoteId);
  return { sender, receiver, verifier };
}

/** A channel that takes the other end's settings to be the same as ours. */
export function openFixedChannel(
  context: NativeContext,
  peer: ChannelPeer,
  sealer: Sealer | undefined,
): Channel {
  const { selective, key } = context.settings;
  const { sender, receiver } = open(context, peer, 'fixed', sealer, PLAIN_SEED);
  // From 0, the first frames after a restart could be taken for duplicates of those before it.
  sender.envelopes.sequence = readU16(context.io.randomBytes(2), 0) & SEQUENCE_MASK;
  // A foreign peer may not take segments. Where a long packet can go as it was, it need not.
  sender.start(receiver.parameters, !selective || key !== undefined);
  return { sender, receiver };
}

function open(
  context: NativeContext,
  peer: ChannelPeer,
  kind: ChannelKind,
  sealer: Sealer | undefined,
  seed: number,
): Channel {
  const { medium, scheme } = context.settings;
  const { outbound, inbound } = peer.paths;
  const envelopes = new Envelopes(medium, peer.account, peer.address, sealer);
  const there = { kind, source: medium.address, destination: peer.address };
  const back = { kind, source: peer.address, destination: medium.address };
  const parameters = ownParameters(context.settings, kind);
  const sender = new Sender(context, outbound, envelopes, scheme, there);
  const receiver = new Receiver(context, inbound, peer, scheme, back, parameters, seed, sender);
  return { sender, receiver };
}
