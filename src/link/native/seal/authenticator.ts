import { currentStamp, isSealedControl, Verifier } from './seal.ts';
import type { LinkDropReason } from '../../core/drops.ts';
import { instanceOf } from '../instance/ids.ts';
import type { NativeContext } from '../instance/context.ts';
import { Scope } from '../wire/format.ts';
import { type Frame, FrameKind } from '../wire/frame.ts';

/** Why a frame cannot be used, whoever sent it. */
export function faultOf(context: NativeContext, frame: Frame): LinkDropReason | undefined {
  if (frame.kind === FrameKind.Malformed) return 'malformed_frame';
  if (frame.kind === FrameKind.Damaged) return 'damaged';
  if (frame.kind === FrameKind.UnknownVersion) return 'unknown_version';
  if (!context.settings.key) return frame.scope === Scope.None ? undefined : 'no_key';
  if (frame.kind === FrameKind.Control) {
    return isSealedControl(context, frame) ? undefined : 'unauthenticated';
  }
  return frame.scope === Scope.None || frame.scope === Scope.Control
    ? 'unauthenticated'
    : undefined;
}

/** With a key, lets each data frame of one peer pass once. */
export class Authenticator {
  private group: Verifier | undefined;
  private groupInstance: string | undefined;
  private readonly stampedUnicast: Verifier | undefined;
  private readonly stampedBroadcast: Verifier | undefined;

  constructor(private readonly context: NativeContext) {
    if (context.settings.negotiate) return;
    // Whatever was sealed before now, an earlier run of this station may have delivered.
    const floor = currentStamp(context) - 1;
    this.stampedUnicast = new Verifier(context, floor);
    this.stampedBroadcast = new Verifier(context, floor);
  }

  /** The peer has said, within a session and so not long ago, how far its broadcasts have got. */
  expectBroadcasts(remoteId: string, lastCounter: number): void {
    const instance = instanceOf(remoteId);
    if (instance === this.groupInstance) return;
    this.groupInstance = instance;
    this.group = new Verifier(this.context, lastCounter, Buffer.from(instance, 'hex'));
  }

  refusal(
    frame: Frame,
    broadcast: boolean,
    session: Verifier | undefined,
  ): LinkDropReason | undefined {
    const stamped = broadcast ? this.stampedBroadcast : this.stampedUnicast;
    const negotiated = frame.scope === Scope.Group ? this.group : session;
    const verifier = frame.scope === Scope.Stamped ? stamped : negotiated;
    return verifier ? verifier.refusal(frame) : 'not_negotiated';
  }
}
