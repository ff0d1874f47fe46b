// A compressed Data (RFC 9139 §5.4.2). L is a length.
//
//   0 0 1 1  FBI  CON  KLO  reserved:7  CID  EXT
//   name  [L content type]  [final block]  L content  L signature  [freshness:1]
//   signature:  L (L type  [key name | L key digest])  L value
import { equalBytes, NO_BYTES, Reader } from '../cursor.ts';
import { compressName, encodeName, isCompressible, type Name, readName } from './name.ts';
import type { Compressed, NdnPacket } from './packet.ts';
import {
  concat,
  fieldsOf,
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

export const COMPRESSED_DATA = 0x3000;
export const DATA_RESERVED = 0x01fc;
const FBI = 0x0800;
const CON = 0x0400;
const KLO = 0x0200;

/** The beginning of the name, for which a CID or a HopID stands. */
export interface Elision {
  readonly prefix: Name;
  /** Then not even the end of the name is marked. */
  readonly isWhole: boolean;
}

/** A Data is signed, so it is compressed only if it comes back bit for bit. */
export function compressData(packet: NdnPacket, elision: Elision): Compressed | undefined {
  const { fields } = packet;
  const meta = fieldsOf(fields.get(Type.MetaInfo));
  const signatureInfo = fieldsOf(fields.get(Type.SignatureInfo));
  const locator = fieldsOf(signatureInfo.get(Type.KeyLocator));
  const [contentType, freshness] = [meta.get(Type.ContentType), meta.get(Type.FreshnessPeriod)];
  const [finalBlock, keyName] = [meta.get(Type.FinalBlockId), locator.get(Type.Name)].map(
    (value) => value && readTlvs(value),
  );
  const keyDigest = locator.get(Type.KeyDigest);
  const rest = packet.name.slice(elision.prefix.length);
  if (![rest, finalBlock ?? [], keyName ?? []].every(isCompressible)) return undefined;

  const key = keyDigest ? sized(keyDigest) : keyName && compressName(keyName);
  const compressed = {
    dispatch:
      COMPRESSED_DATA | (finalBlock ? FBI : 0) | (contentType ? CON : 0) | (keyDigest ? KLO : 0),
    body: concat([
      !elision.isWhole && compressName(rest),
      contentType && sized(contentType),
      finalBlock && compressName(finalBlock),
      sized(fields.get(Type.Content)),
      sized(
        sized(sized(signatureInfo.get(Type.SignatureType)), key),
        sized(fields.get(Type.SignatureValue)),
      ),
      freshness && [timeCodeOf(readInteger(freshness))],
    ]),
  };
  return equalBytes(restoreData(compressed, elision) ?? NO_BYTES, packet.bytes)
    ? compressed
    : undefined;
}

/** Returns undefined if it is malformed. */
export function restoreData(
  { dispatch, body }: Compressed,
  elision: Elision,
): Uint8Array | undefined {
  const reader = new Reader(body);
  const name = elision.isWhole ? elision.prefix : [...elision.prefix, ...readName(reader)];
  const contentType = dispatch & CON ? readSized(reader) : undefined;
  const finalBlock = dispatch & FBI ? encodeName(readName(reader)) : undefined;
  const content = readSized(reader);
  const signature = new Reader(readSized(reader));
  const freshness = reader.remaining > 0 && integer(Math.floor(timeOf(reader.uint(1))));

  const info = new Reader(readSized(signature));
  const signatureValue = readSized(signature);
  const signatureType = readSized(info);
  const key =
    dispatch & KLO
      ? tlv(Type.KeyDigest, readSized(info))
      : info.remaining > 0 && tlv(Type.Name, encodeName(readName(info)));
  if ([reader, signature, info].some(({ failed, remaining }) => failed || remaining > 0)) {
    return undefined;
  }
  const meta = concat([
    optional(Type.ContentType, contentType),
    optional(Type.FreshnessPeriod, freshness),
    optional(Type.FinalBlockId, finalBlock),
  ]);
  return tlv(
    Type.Data,
    tlv(Type.Name, encodeName(name)),
    meta.length > 0 && tlv(Type.MetaInfo, meta),
    tlv(Type.Content, content),
    tlv(Type.SignatureInfo, tlv(Type.SignatureType, signatureType), optional(Type.KeyLocator, key)),
    tlv(Type.SignatureValue, signatureValue),
  );
}
