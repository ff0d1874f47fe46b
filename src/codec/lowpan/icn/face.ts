// What NDN programs send and expect: packets that may be wrapped in NDNLPv2, with a PIT token.
import { copyOf } from '../cursor.ts';
import type { DropReason } from '../drops.ts';
import { MAX_NDN_PACKET, type NdnPacket, readPacket } from './packet.ts';
import { answeredBy, PendingInterests, type Request, requestOf } from './pending.ts';
import { fieldsOf, readInteger, readTlvs, tlv } from './tlv.ts';

const enum Lp {
  Fragment = 80,
  Sequence = 81,
  FragIndex = 82,
  FragCount = 83,
  PitToken = 98,
  Packet = 100,
  Nack = 800,
}

const MAX_TOKEN = 32;

export interface Unwrapped extends NdnPacket {
  readonly token?: Uint8Array;
}

/** The Interest or Data of `bytes`, if they are a bare one or the envelope of a whole one. */
export function unwrap(bytes: Uint8Array): Unwrapped | DropReason {
  if (bytes.length > MAX_NDN_PACKET) return 'too_large';
  if (bytes[0] !== Lp.Packet) return readPacket(bytes) ?? 'malformed';
  const outer = readTlvs(bytes);
  if (outer?.length !== 1 || !readTlvs(outer[0].value)) return 'malformed';
  const fields = fieldsOf(outer[0].value);
  const [fragment, token] = [fields.get(Lp.Fragment), fields.get(Lp.PitToken)];
  if (!fragment || ![...fields].every(isHarmless)) return 'unsupported';
  const packet = readPacket(fragment);
  return packet && (token?.length ?? 0) <= MAX_TOKEN ? { ...packet, token } : 'malformed';
}

/** Whether the packet means the same without this field of its envelope. */
function isHarmless([type, value]: [number, Uint8Array]): boolean {
  if (type === Lp.FragIndex) return readInteger(value) === 0;
  if (type === Lp.FragCount) return readInteger(value) === 1;
  // NDNLPv2 sets these types aside for fields that may be ignored.
  if (type > Lp.Nack && type < 960) return type % 4 === 0;
  return type === Lp.Fragment || type === Lp.Sequence || type === Lp.PitToken;
}

/** Who is waiting for which Data. An `Asker` is the owner's: a program's port, or a neighbour. */
export class Askers<Asker> {
  private readonly pending = new PendingInterests<Request & { asker: Asker; token?: Uint8Array }>();

  add(interest: Unwrapped, asker: Asker, nowMs: number): void {
    const token = interest.token && copyOf(interest.token);
    this.pending.add({ ...requestOf(interest, nowMs), asker, token }, nowMs);
  }

  /** Ends the Interests that `data` answers, and gives each its answer, with its token put back. */
  answer(data: NdnPacket, nowMs: number): { asker: Asker; bytes: Uint8Array }[] {
    const { bytes } = data;
    return this.pending.take(answeredBy(data), nowMs).map(({ asker, token }) => ({
      asker,
      bytes: token ? tlv(Lp.Packet, tlv(Lp.PitToken, token), tlv(Lp.Fragment, bytes)) : bytes,
    }));
  }
}
