import { equalBytes } from '../cursor.ts';
import { encodeName } from './name.ts';
import { lifetimeOf, type NdnPacket } from './packet.ts';
import { Type } from './tlv.ts';

/** An Interest that asks for longer is forgotten after this. */
const MAX_LIFETIME_MS = 60_000;
export const MAX_PENDING = 1024;

/** What an Interest asks for. */
export interface Request {
  /** The encoded components with which the answer's name begins. */
  readonly prefix: Uint8Array;
  /** Whether the answer has just that name: there was no CanBePrefix. */
  readonly isWhole: boolean;
  expiresMs: number;
}

export function requestOf(interest: NdnPacket, nowMs: number): Request {
  const { name } = interest;
  // A Data's own digest is no part of its name.
  const prefix = encodeName(name.at(-1)?.type === Type.ImplicitDigest ? name.slice(0, -1) : name);
  const expiresMs = nowMs + Math.min(lifetimeOf(interest), MAX_LIFETIME_MS);
  return { prefix, isWhole: !interest.fields.has(Type.CanBePrefix), expiresMs };
}

/** A test for the requests that `data` answers. */
export function answeredBy(data: NdnPacket): (request: Request) => boolean {
  const name = encodeName(data.name);
  return ({ prefix, isWhole }) =>
    equalBytes(isWhole ? name : name.subarray(0, prefix.length), prefix);
}

/** Interests that await their Data, each with something of the owner's. The oldest makes room. */
export class PendingInterests<Entry extends Request> {
  private entries: Entry[] = [];

  all(nowMs: number): readonly Entry[] {
    return (this.entries = this.entries.filter(({ expiresMs }) => nowMs < expiresMs));
  }

  add(entry: Entry, nowMs: number): void {
    if (this.all(nowMs).length === MAX_PENDING) this.entries.shift();
    this.entries.push(entry);
  }

  /** Removes and returns those that pass the test. */
  take(test: (entry: Entry) => boolean, nowMs: number): Entry[] {
    const taken = this.all(nowMs).filter(test);
    if (taken.length > 0) this.entries = this.entries.filter((entry) => !test(entry));
    return taken;
  }
}
