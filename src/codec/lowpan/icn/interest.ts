// A compressed Interest (RFC 9139 §5.3.2).
//
//   0 0 0 1  PFX  FRE  FWD  APM    DIG  reserved:5  CID  EXT
//   name  [digest:32]  [length, hints]  hop limit  [length, parameters]  [nonce:4]  [lifetime:1]
import { equalBytes, NO_BYTES, Reader } from '../cursor.ts';
import { compressName, encodeName, isCompressible, type Name, readName } from './name.ts';
import type { Compressed, NdnPacket } from './packet.ts';
import {
  concat,
  integer,
  optional,
  readInteger,
  readSized,
  readTlvs,
  sized,
  timeCodeOf,
  timeOf,
  tlv,
  Type,
} from './tlv.ts';

export const COMPRESSED_INTEREST = 0x1000;
export const INTEREST_RESERVED = 0x007c;
const PFX = 0x0800;
const FRE = 0x0400;
const FWD = 0x0200;
const APM = 0x0100;
const DIG = 0x0080;

/** §9. */
const DEFAULT_HOP_LIMIT = 255;
const DIGEST_SIZE = 32;
const NONCE_SIZE = 4;

interface Interest {
  readonly name: Name;
  readonly canBePrefix: boolean;
  readonly mustBeFresh: boolean;
  readonly hints?: Name[];
  readonly nonce?: Uint8Array;
  readonly lifetimeMs?: number;
  readonly hopLimit?: number;
  readonly parameters?: Uint8Array;
}

function encode(interest: Interest): Uint8Array {
  const { hints, lifetimeMs, hopLimit } = interest;
  return tlv(
    Type.Interest,
    tlv(Type.Name, encodeName(interest.name)),
    interest.canBePrefix && tlv(Type.CanBePrefix),
    interest.mustBeFresh && tlv(Type.MustBeFresh),
    hints && tlv(Type.ForwardingHint, ...hints.map((hint) => tlv(Type.Name, encodeName(hint)))),
    optional(Type.Nonce, interest.nonce),
    lifetimeMs !== undefined && tlv(Type.InterestLifetime, integer(lifetimeMs)),
    hopLimit !== undefined && tlv(Type.HopLimit, [hopLimit]),
    optional(Type.ApplicationParameters, interest.parameters),
  );
}

/** The RFC has one flag for both digests. A name must end in this one if there are parameters. */
function digestType(hasParameters: boolean): number {
  return hasParameters ? Type.ParametersDigest : Type.ImplicitDigest;
}

/** @param elided the components of the name for which a CID stands */
export function compressInterest(packet: NdnPacket, elided: number): Compressed | undefined {
  const { name, fields } = packet;
  const [hint, lifetime] = [fields.get(Type.ForwardingHint), fields.get(Type.InterestLifetime)];
  const interest: Interest = {
    name,
    canBePrefix: fields.has(Type.CanBePrefix),
    mustBeFresh: fields.has(Type.MustBeFresh),
    hints: hint && readTlvs(hint)?.map(({ value }) => readTlvs(value) ?? []),
    nonce: fields.get(Type.Nonce),
    lifetimeMs: lifetime && readInteger(lifetime),
    hopLimit: fields.get(Type.HopLimit)?.[0],
    parameters: fields.get(Type.ApplicationParameters),
  };
  // This finds other elements, another order, and numbers that are longer than they need be.
  if (!equalBytes(encode(interest), packet.bytes)) return undefined;

  const { hints, nonce, lifetimeMs, hopLimit = DEFAULT_HOP_LIMIT, parameters } = interest;
  const rest = name.slice(elided);
  const last = rest.at(-1);
  const hasDigest = last?.type === digestType(!!parameters) && last.value.length === DIGEST_SIZE;
  if (hasDigest) rest.pop();
  if (![rest, ...(hints ?? [])].every(isCompressible)) return undefined;
  if (nonce && nonce.length !== NONCE_SIZE) return undefined;
  return {
    dispatch:
      COMPRESSED_INTEREST |
      (interest.canBePrefix ? PFX : 0) |
      (interest.mustBeFresh ? FRE : 0) |
      (hints ? FWD : 0) |
      (parameters ? APM : 0) |
      (hasDigest ? DIG : 0),
    body: concat([
      compressName(rest),
      hasDigest && last.value,
      hints && sized(...hints.map(compressName)),
      [hopLimit],
      parameters && sized(parameters),
      nonce,
      lifetimeMs !== undefined && [timeCodeOf(lifetimeMs)],
    ]),
  };
}

/** Returns undefined if it is malformed. */
export function restoreInterest(
  { dispatch, body }: Compressed,
  prefix: Name,
): Uint8Array | undefined {
  const reader = new Reader(body);
  const name = [...prefix, ...readName(reader)];
  const hasParameters = (dispatch & APM) !== 0;
  if (dispatch & DIG)
    name.push({ type: digestType(hasParameters), value: reader.take(DIGEST_SIZE) });
  const hintReader = new Reader(dispatch & FWD ? readSized(reader) : NO_BYTES);
  const hints = [];
  while (hintReader.remaining > 0) hints.push(readName(hintReader));
  const hopLimit = reader.uint(1);
  const parameters = hasParameters ? readSized(reader) : undefined;
  const nonce = reader.remaining >= NONCE_SIZE ? reader.take(NONCE_SIZE) : undefined;
  const lifetimeMs = reader.remaining > 0 ? Math.floor(timeOf(reader.uint(1))) : undefined;
  if (reader.failed || hintReader.failed || reader.remaining > 0) return undefined;
  return encode({
    name,
    canBePrefix: (dispatch & PFX) !== 0,
    mustBeFresh: (dispatch & FRE) !== 0,
    hints: dispatch & FWD ? hints : undefined,
    nonce,
    lifetimeMs,
    hopLimit,
    parameters,
  });
}
