// Context replication (RFC 4164, RFC 6846 §7.2). After its CRC-8, an IR-CR has
//
//   B CRC-7   [base CID, if B]   replicate chain
import { pseudoHeaderSum } from '../../../packet/checksum.ts';
import type { Packet } from '../../../packet/packet.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { writeSdvl } from '../encoding/sdvl.ts';
import { Need } from '../framework/compressor-window.ts';
import { BAD_CID, readLargeCid } from '../framework/header.ts';
import type { CompressorChannel, CompressorContext } from '../framework/profile.ts';
import { Change } from './changes.ts';
import { Flag } from './header.ts';
import { writeReplicate } from './items.ts';
import type { Outgoing } from './outgoing.ts';

export const HAS_BASE_CID = 0x80;
const MAX_SMALL_CID = 15;
/** Pairs of hosts for which a base is remembered; a prime. */
const SLOTS = 251;

export interface Base extends CompressorContext {
  readonly cid: number;
  readonly flow: Outgoing;
}

/** For each pair of hosts, the last context that was acknowledged with a CRC (RFC 4164 §3.3.3.1). */
export class Bases {
  private static readonly byChannel = new WeakMap<CompressorChannel, Bases>();
  private readonly slots = new Map<number, Base>();

  private constructor(private readonly channel: CompressorChannel) {}

  static of(channel: CompressorChannel): Bases {
    const bases = Bases.byChannel.get(channel) ?? new Bases(channel);
    Bases.byChannel.set(channel, bases);
    return bases;
  }

  static slotOf({ bytes, ipAt, levels }: Packet): number {
    return pseudoHeaderSum(bytes, ipAt[levels - 1], 0, 0) % SLOTS;
  }

  offer(slot: number, base: Base): void {
    this.slots.set(slot, base);
  }

  /** A decompressor that has lost one context has probably restarted, and lost them all. */
  forgetAll(): void {
    this.slots.clear();
  }

  /** Asked for each IR-CR anew, because a base may have lost its CID or changed since the last. */
  find(slot: number, flow: Outgoing, chosen: Base | undefined): Base | undefined {
    const offered = this.slots.get(slot);
    const base = offered && (chosen ?? offered);
    if (!base || this.channel.contextAt(base.cid) !== base) return undefined;
    return canReplicate(flow, base.flow, this.channel.settings.rohcLib) ? base : undefined;
  }
}

function canReplicate({ tcp, chain }: Outgoing, base: Outgoing, rohcLib: boolean): boolean {
  const { unsure } = base.msnWindow;
  if (unsure & (Need.Static | Need.Dynamic) || !tcp.hasRsfIndex) return false;
  // rohc-lib keeps neither outer TTLs nor unchanged extension headers from an IR-CR.
  if (rohcLib && chain.size !== chain.inner.size) return false;
  const sharesEcn = !(unsure & Change.EcnFlags) && ((tcp.flags ^ base.tcp.flags) & Flag.Ecn) === 0;
  return (tcp.ecnUsed || sharesEcn) && chain.isReplicableFrom(base.chain, unsure, rohcLib);
}

/** Writes what an IR-CR has between its CRC-8 and its list. */
export function writeReplication(
  out: Writer,
  { tcp, chain }: Outgoing,
  { cid, flow: base }: Base,
  crc7: number,
  largeCids: boolean,
): void {
  const { unsure } = base.msnWindow;
  out.u8(HAS_BASE_CID | crc7);
  if (largeCids) writeSdvl(out, cid);
  else out.u8(cid);
  chain.writeReplicate(out, base.chain, unsure);
  const withUrgPtr = (unsure & Change.UrgPtr) !== 0 || tcp.urgPtr !== base.tcp.urgPtr;
  writeReplicate(out, tcp, base.tcp, withUrgPtr);
}

export function readBaseCid(input: Reader, largeCids: boolean): number {
  if (largeCids) return readLargeCid(input);
  const cid = input.u8();
  return cid > MAX_SMALL_CID ? BAD_CID : cid;
}
