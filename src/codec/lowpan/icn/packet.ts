import { fieldsOf, readInteger, readTlvs, Type } from './tlv.ts';
import type { Name } from './name.ts';

/** The most that NDN allows. */
export const MAX_NDN_PACKET = 8800;

const DEFAULT_LIFETIME_MS = 4000;

/** An Interest or a Data, read just far enough to match the two. It borrows its bytes. */
export interface NdnPacket {
  readonly bytes: Uint8Array;
  readonly isInterest: boolean;
  readonly name: Name;
  readonly fields: Map<number, Uint8Array>;
}

export function readPacket(bytes: Uint8Array): NdnPacket | undefined {
  const elements = readTlvs(bytes);
  if (elements?.length !== 1) return undefined;
  const [{ type, value }] = elements;
  const fields = fieldsOf(value);
  const nameValue = fields.get(Type.Name);
  const name = nameValue && readTlvs(nameValue);
  if (!name || (type !== Type.Interest && type !== Type.Data)) return undefined;
  return { bytes, isInterest: type === Type.Interest, name, fields };
}

export function lifetimeOf({ fields }: NdnPacket): number {
  const value = fields.get(Type.InterestLifetime);
  return value ? readInteger(value) : DEFAULT_LIFETIME_MS;
}

/** A compressed packet, but for its CIDs. */
export interface Compressed {
  /** Both dispatch bytes. */
  readonly dispatch: number;
  /** What Msg Lc counts. */
  readonly body: Uint8Array;
}
