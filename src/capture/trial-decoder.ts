// Decodes a ROHC channel whose parameters are not known. ROHC packets do not state them, so every
// combination that is still possible runs side by side, and the CRCs sort them out. Those that read
// the stream alike stay to its end, since two dialects may first differ in the last packet.
import { addWords, finishChecksum, pseudoHeaderSum } from '../packet/checksum.ts';
import { Protocol } from '../packet/headers.ts';
import { Packet, Reach } from '../packet/packet.ts';
import { Decompressor } from '../codec/rohc/decompressor.ts';
import type { Options } from '../codec/rohc/options.ts';
import { MAX_PACKET_LENGTH } from './link-layer.ts';
import { Segments } from './segments.ts';

/** A candidate that is this many points behind another is given up. */
const LOSING_MARGIN = 32;

/** After this many points, the leader is safe enough to be kept alone when memory is short. */
const SAFE_SCORE = 256;

const MAX_SMALL_CID = 15;

export interface Candidate {
  readonly options: Options;
  readonly decompressor: Decompressor;
  /** A point for each packet restored, and another where a checksum decides between readings. */
  score: number;
}

/** What the candidates that restored one ROHC packet made of it. Equal results are the same array. */
export type Readings = Map<Candidate, Uint8Array>;

const scratch = new Uint8Array(MAX_PACKET_LENGTH);
const parsed = new Packet(Reach.Tunnels);

/** Every combination that `known` leaves open, the usual first: a tie goes to the earlier. */
export function possibleOptions(known: Options): Options[] {
  const sizes = (known.maxCid ?? 0) > MAX_SMALL_CID ? ['large'] : ['small', 'large'];
  let all: Options[] = [{ mode: 'o', ...known }];
  const vary = (key: keyof Options, values: string[]): void => {
    if (known[key] !== undefined) return;
    all = all.flatMap((options) => values.map((value) => ({ ...options, [key]: value })));
  };
  vary('dialect', ['rfc', 'rohc-lib']);
  vary('profiles', ['v1', 'v2']);
  vary('cid', sizes);
  return all;
}

export class TrialDecoder {
  private candidates: Candidate[];
  readonly segments = new Segments();

  constructor(possible: readonly Options[]) {
    this.candidates = possible.map((options) => ({
      options,
      decompressor: new Decompressor(options),
      score: 0,
    }));
  }

  /** The candidate with the highest score so far. */
  get leader(): Candidate {
    return this.candidates.reduce((best, next) => (next.score > best.score ? next : best));
  }

  read(rohc: Uint8Array, nowMs: number): Readings {
    const readings: Readings = new Map();
    const distinct: Uint8Array[] = [];
    const unitIn = this.segments.take(rohc);
    if (!unitIn) return readings;
    for (const candidate of this.candidates) {
      const { decompressor, options } = candidate;
      const unit = unitIn(options.dialect);
      if (unit.isAfterLoss) decompressor.stats.drops.bad_segment++;
      const length = unit.rohc ? decompressor.decompress(unit.rohc, scratch, nowMs) : 0;
      if (length > 0) readings.set(candidate, intern(scratch.subarray(0, length), distinct));
    }
    for (const [candidate, packet] of readings) {
      candidate.score += distinct.length > 1 && hasValidChecksum(packet) ? 2 : 1;
    }
    const least = this.leader.score - LOSING_MARGIN;
    this.candidates = this.candidates.filter(({ score }) => score > least);
    return readings;
  }

  /** Gives up all but the leader, if that has proved itself. Returns whether there were others. */
  narrow(): boolean {
    const { leader } = this;
    if (this.candidates.length === 1 || leader.score < SAFE_SCORE) return false;
    this.candidates = [leader];
    return true;
  }

  /** Whether all that are still in the running agree, so that waiting would change nothing. */
  isSettled(readings: Readings): boolean {
    return agree(this.candidates, readings);
  }

  /** Whether a candidate that has done as well as the leader read the packet otherwise. */
  isAmbiguous(readings: Readings): boolean {
    const most = this.leader.score;
    const best = this.candidates.filter(({ score }) => score === most);
    return !agree(best, readings);
  }
}

/** The one of `known` that equals `packet`; a copy is added if there is none. */
function intern(packet: Uint8Array, known: Uint8Array[]): Uint8Array {
  const index = known.findIndex((other) => Buffer.compare(other, packet) === 0);
  return known[index < 0 ? known.push(Buffer.from(packet)) - 1 : index];
}

/** An IR's CRC covers the bytes as sent, and so passes under any reading of the same length. */
function hasValidChecksum(packet: Uint8Array): boolean {
  parsed.parse(packet, 0, packet.length);
  const { protocol, transportAt, transportEnd, ipAt, levels } = parsed;
  if (levels === 0 || (protocol !== Protocol.Udp && protocol !== Protocol.Tcp)) return false;
  const sum = pseudoHeaderSum(packet, ipAt[levels - 1], protocol, transportEnd - transportAt);
  return finishChecksum(addWords(sum, packet, transportAt, transportEnd)) === 0;
}

function agree(candidates: readonly Candidate[], readings: Readings): boolean {
  const first = readings.get(candidates[0]);
  return candidates.every((candidate) => readings.get(candidate) === first);
}
