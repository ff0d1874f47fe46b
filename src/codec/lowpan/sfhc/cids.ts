// Which CIDs a sender offers. The receiver takes the lowest that it has free. If every sender
// offered all, a receiver that restarts would give CID 0 to the first who asks, while another still
// sends under it. So each pair starts from a CID of its own, and comes back to the same one.
import { type CidMap, CIDS } from './format.ts';

export const ALL_CIDS: CidMap = (1n << BigInt(CIDS)) - 1n;
const EVEN_CIDS: CidMap = ALL_CIDS / 3n;

export function mapOf(cids: readonly (number | undefined)[]): CidMap {
  return cids.reduce((map, cid) => (cid === undefined ? map : map | (1n << BigInt(cid))), 0n);
}

export function has(map: CidMap, cid: number | undefined): cid is number {
  return (map & mapOf([cid])) !== 0n;
}

export function lowest(map: CidMap): number | undefined {
  return map === 0n ? undefined : (map & -map).toString(2).length - 1;
}

/** In C-DEST a CID need be unique only among the senders to one receiver. */
export function preferredForDest(source: number): CidMap {
  return ALL_CIDS & (ALL_CIDS << BigInt(source % CIDS));
}

/** The two directions of a pair often negotiate at once, so one takes even CIDs and the other odd. */
export function preferredForLong(source: number, destination: number): CidMap {
  const pair = 5 * Math.min(source, destination) + Math.max(source, destination);
  return ALL_CIDS & (EVEN_CIDS << BigInt((2 * pair + (source > destination ? 1 : 0)) % CIDS));
}
