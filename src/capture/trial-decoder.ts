// Decodes a ROHC channel whose parameters are not known. ROHC packets do not state them, so every
// combination that is still possible runs side by side, and the CRCs sort them out. Those that read
// the stream alike stay to its end, since two dialects may first differ in the last packet.
import { sameBytes } from '../packet/bytes.ts';
import { MAX_PACKET_SIZE } from '../packet/headers.ts';
import { Decompressor } from '../rohc/decompressor.ts';
import type { Options } from '../rohc/options.ts';
import { MAX_PACKET_LENGTH } from './link-layer.ts';

/** A candidate that has restored this many packets fewer than another is given up. */
const LOSING_MARGIN = 32;

const MAX_SMALL_CID = 15;

export interface Candidate {
  readonly options: Options;
  readonly decompressor: Decompressor;
  restored: number;
}

/** What each candidate made of one ROHC packet. Equal results are the same array. */
export type Readings = Map<Candidate, Uint8Array | undefined>;

const scratch = new Uint8Array(MAX_PACKET_LENGTH);

/** Every combination that `known` leaves open, the usual first: a tie goes to the earlier. */
export function possibleOptions(known: Options): Options[] {
  const sizes = (known.maxCid ?? 0) > MAX_SMALL_CID ? ['large'] : ['small', 'large'];
  let all: Options[] = [{ mode: 'o', mrru: 2 * MAX_PACKET_SIZE, ...known }];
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

  constructor(possible: readonly Options[]) {
    this.candidates = possible.map((options) => ({
      options,
      decompressor: new Decompressor(options),
      restored: 0,
    }));
  }

  /** The candidate that has restored the most so far. */
  get leader(): Candidate {
    return this.candidates.reduce((best, next) => (next.restored > best.restored ? next : best));
  }

  read(rohc: Uint8Array, nowMs: number): Readings {
    const readings: Readings = new Map();
    let packet: Uint8Array | undefined;
    for (const candidate of this.candidates) {
      const length = candidate.decompressor.decompress(rohc, scratch, nowMs);
      if (length > 0) {
        candidate.restored++;
        if (packet?.length !== length || !sameBytes(packet, 0, scratch, 0, length)) {
          packet = Buffer.from(scratch.subarray(0, length));
        }
      }
      readings.set(candidate, length > 0 ? packet : undefined);
    }
    const least = this.leader.restored - LOSING_MARGIN;
    this.candidates = this.candidates.filter(({ restored }) => restored > least);
    return readings;
  }

  /** Whether all that are still in the running agree, so that waiting would change nothing. */
  isSettled(readings: Readings): boolean {
    return agree(this.candidates, readings);
  }

  /** Whether a candidate that has done as well as the leader read the packet otherwise. */
  isAmbiguous(readings: Readings): boolean {
    const most = this.leader.restored;
    const best = this.candidates.filter(({ restored }) => restored === most);
    return !agree(best, readings);
  }
}

function agree(candidates: readonly Candidate[], readings: Readings): boolean {
  const first = readings.get(candidates[0]);
  return candidates.every((candidate) => readings.get(candidate) === first);
}
