// A capture of ROHC frames as the IP packets that they carry.
import { DEFAULT_ETHER_TYPES } from '../carrier/ethernet/medium.ts';
import type { DropReason } from '../codec/rohc/drops.ts';
import type { Options } from '../codec/rohc/options.ts';
import type { Conversion } from './conversion.ts';
import { CaptureClock, type Frame, LinkType, type Timestamp } from './frame.ts';
import { contentsOf, type LinkEtherTypes, type OpenUnits } from './link-frames.ts';
import type { SkipReason } from './link-layer.ts';
import type { MemoryLimit } from './memory-limit.ts';
import { PcapWriter } from './pcap.ts';
import { possibleOptions, type Readings, TrialDecoder } from './trial-decoder.ts';

/** A packet that candidates read differently waits for this many more to show which is right. */
const LOOK_AHEAD = 256;

const MAX_DIRECTIONS = 1024;

/** The wire format fixes these, whatever the other channels use. */
const BROADCAST_OPTIONS: Options = { cid: 'small', profiles: 'v1', dialect: 'rfc' };

export type ChannelParameters = Pick<Options, 'cid' | 'profiles' | 'dialect'>;

export interface DecompressionReport {
  readonly packets: number;
  readonly bytesIn: number;
  readonly bytesOut: number;
  /** Packets that other parameters, which fit the capture as well, would restore otherwise. */
  readonly ambiguous: number;
  readonly drops: Partial<Record<DropReason, number>>;
  /** How often a direction's contexts were given up to stay within the memory limit. */
  readonly evicted: number;
  /** What each direction that gave a packet was last read with. */
  readonly channels: ChannelParameters[];
}

/** Each direction is a channel with contexts of its own. */
interface Direction {
  /** Made when the first packet comes, and again after an eviction. */
  decoder?: TrialDecoder;
  readonly possible: readonly Options[];
  /** What its ends negotiated, as JSON, if the capture shows that. */
  readonly agreement?: string;
  lastUsed: number;
}

type Waiting =
  | { readonly time: Timestamp; readonly decoder: TrialDecoder; readonly readings: Readings }
  | { readonly time: Timestamp; readonly packet: Uint8Array };

export class CaptureDecompression implements Conversion {
  readonly output = new PcapWriter(LinkType.Raw);
  private readonly directions = new Map<string, Direction>();
  private readonly units: OpenUnits = new Map();
  private readonly clock = new CaptureClock();
  /** One queue for all directions keeps the order of the capture. */
  private readonly waiting: Waiting[] = [];
  private readonly totals = { packets: 0, bytesIn: 0, bytesOut: 0, ambiguous: 0, evicted: 0 };
  private frames = 0;
  /** Of decoders that have been replaced. */
  private readonly earlierDrops: Record<string, number> = {};

  /** What `known` leaves out is worked out from the capture. */
  constructor(
    private readonly known: Options,
    private readonly etherTypes: LinkEtherTypes = DEFAULT_ETHER_TYPES,
    private readonly memory?: MemoryLimit,
  ) {}

  take(frame: Frame): SkipReason | undefined {
    if (this.memory?.isExceeded()) this.makeRoom();
    const contents = contentsOf(frame, this.etherTypes, this.units);
    if (typeof contents === 'string') return contents;
    if (contents.kind === 'fragment') return undefined;
    if (contents.kind === 'agreement') {
      this.agree(contents.direction, JSON.stringify(contents.options));
      return 'control';
    }
    // What waits must not keep the chunk of the file that it came in.
    const time = { seconds: frame.seconds, nanoseconds: frame.nanoseconds, fine: frame.fine };
    if (contents.kind === 'ip') {
      this.totals.bytesIn += contents.packet.length;
      this.waiting.push({ time, packet: Buffer.from(contents.packet) });
    } else {
      const agreed = contents.lane && this.directions.get(contents.direction)?.agreement;
      if (agreed) this.agree(contents.direction + contents.lane, agreed);
      const decoder = contents.broadcast
        ? this.decoderOf(`${contents.direction} broadcast`, BROADCAST_OPTIONS)
        : this.decoderOf(contents.direction + contents.lane, this.known);
      if (!decoder) return 'too_many_directions';
      const nowMs = this.clock.advanceTo(frame);
      for (const rohc of contents.packets) {
        this.totals.bytesIn += rohc.length;
        this.waiting.push({ time, decoder, readings: decoder.read(rohc, nowMs) });
      }
    }
    this.release(LOOK_AHEAD);
    return undefined;
  }

  finish(): void {
    this.release(0);
  }

  report(): DecompressionReport {
    const decoders = [...this.directions.values()].flatMap(({ decoder }) => decoder ?? []);
    const drops = { ...this.earlierDrops };
    for (const decoder of decoders) addDrops(drops, decoder);
    const channels = decoders
      .map(({ leader }) => leader)
      .filter(({ score }) => score > 0)
      .map(({ options: { cid, profiles, dialect } }) => ({ cid, profiles, dialect }));
    return { ...this.totals, drops, channels };
  }

  private decoderOf(key: string, known: Options): TrialDecoder | undefined {
    if (!this.directions.has(key) && this.directions.size < MAX_DIRECTIONS) {
      this.directions.set(key, { possible: possibleOptions(known), lastUsed: 0 });
    }
    const direction = this.directions.get(key);
    if (!direction) return undefined;
    direction.lastUsed = ++this.frames;
    return (direction.decoder ??= new TrialDecoder(direction.possible));
  }

  /** An agreement may be repeated, so only a new one starts the direction afresh. */
  private agree(key: string, agreement: string): void {
    const before = this.directions.get(key);
    if (before ? before.agreement === agreement : this.directions.size === MAX_DIRECTIONS) return;
    if (before?.decoder) addDrops(this.earlierDrops, before.decoder);
    // Segments are put together before a decompressor sees them.
    const possible = [{ ...this.known, ...(JSON.parse(agreement) as Options), mrru: 0 }];
    this.directions.set(key, { possible, agreement, lastUsed: 0 });
  }

  /** Gives up other readings first, and then the half of the directions that was silent longest. */
  private makeRoom(): void {
    this.release(0);
    const active = [...this.directions.values()].filter(({ decoder }) => decoder);
    if (active.filter(({ decoder }) => decoder!.narrow()).length > 0) return;
    active.sort((a, b) => a.lastUsed - b.lastUsed);
    for (const direction of active.slice(0, Math.ceil(active.length / 2))) {
      addDrops(this.earlierDrops, direction.decoder!);
      direction.decoder = undefined;
      this.totals.evicted++;
    }
  }

  /** Writes what is settled, and whatever else it takes to leave `limit` packets waiting. */
  private release(limit: number): void {
    const { waiting, totals } = this;
    while (waiting.length > 0) {
      const next = waiting[0];
      if ('decoder' in next && !next.decoder.isSettled(next.readings)) {
        if (waiting.length <= limit) return;
        if (next.decoder.isAmbiguous(next.readings)) totals.ambiguous++;
      }
      waiting.shift();
      const packet = 'decoder' in next ? next.readings.get(next.decoder.leader) : next.packet;
      if (!packet) continue;
      this.output.add(next.time, packet);
      totals.packets++;
      totals.bytesOut += packet.length;
    }
  }
}

function addDrops(totals: Record<string, number>, { leader, segments }: TrialDecoder): void {
  if (segments.isUnfinished) totals.bad_segment = (totals.bad_segment ?? 0) + 1;
  for (const [reason, count] of Object.entries(leader.decompressor.stats.drops)) {
    if (count > 0) totals[reason] = (totals[reason] ?? 0) + count;
  }
}
