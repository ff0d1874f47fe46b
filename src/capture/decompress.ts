// A capture of ROHC frames as the IP packets that they carry.
import type { DropReason } from '../rohc/drops.ts';
import type { Options } from '../rohc/options.ts';
import type { Conversion } from './conversion.ts';
import { CaptureClock, type Frame, isCutShort, LinkType, type Timestamp } from './frame.ts';
import { directionOf, EtherType, linkPayload, type SkipReason } from './link-layer.ts';
import { PcapWriter } from './pcap.ts';
import { possibleOptions, type Readings, TrialDecoder } from './trial-decoder.ts';

/** A packet that candidates read differently waits for this many more to show which is right. */
const LOOK_AHEAD = 256;

const MAX_DIRECTIONS = 1024;

export type ChannelParameters = Pick<Options, 'cid' | 'profiles' | 'dialect'>;

export interface DecompressionReport {
  readonly packets: number;
  readonly bytesIn: number;
  readonly bytesOut: number;
  /** Packets that other parameters, which fit the capture as well, would restore otherwise. */
  readonly ambiguous: number;
  readonly drops: Partial<Record<DropReason, number>>;
  /** What was worked out, for each direction that gave a packet. */
  readonly channels: ChannelParameters[];
}

interface Waiting {
  readonly time: Timestamp;
  readonly decoder: TrialDecoder;
  readonly readings: Readings;
}

export class CaptureDecompression implements Conversion {
  readonly output = new PcapWriter(LinkType.Raw);
  private readonly possible: readonly Options[];
  /** Each direction is a channel with contexts of its own. */
  private readonly decoders = new Map<string, TrialDecoder>();
  private readonly clock = new CaptureClock();
  /** One queue for all directions keeps the order of the capture. */
  private readonly waiting: Waiting[] = [];
  private readonly totals = { packets: 0, bytesIn: 0, bytesOut: 0, ambiguous: 0 };

  /** What `known` leaves out is worked out from the capture. */
  constructor(known: Options) {
    this.possible = possibleOptions(known);
  }

  take(frame: Frame): SkipReason | undefined {
    const packets = this.rohcPacketsOf(frame);
    if (typeof packets === 'string') return packets;
    const decoder = this.decoderOf(directionOf(frame));
    if (!decoder) return 'too_many_directions';
    const nowMs = this.clock.advanceTo(frame);
    for (const rohc of packets) {
      this.totals.bytesIn += rohc.length;
      this.waiting.push({ time: frame, decoder, readings: decoder.read(rohc, nowMs) });
      this.release(LOOK_AHEAD);
    }
    return undefined;
  }

  finish(): void {
    this.release(0);
  }

  report(): DecompressionReport {
    const leaders = [...this.decoders.values()].map(({ leader }) => leader);
    const drops: Record<string, number> = {};
    for (const { decompressor } of leaders) {
      for (const [reason, count] of Object.entries(decompressor.stats.drops)) {
        if (count > 0) drops[reason] = (drops[reason] ?? 0) + count;
      }
    }
    const channels = leaders
      .filter(({ restored }) => restored > 0)
      .map(({ options: { cid, profiles, dialect } }) => ({ cid, profiles, dialect }));
    return { ...this.totals, drops, channels };
  }

  private rohcPacketsOf(frame: Frame): Uint8Array[] | SkipReason {
    const payload = linkPayload(frame);
    if (!payload) return 'link_type';
    if (payload.etherType !== EtherType.Rohc) return 'not_rohc';
    return isCutShort(frame) ? 'cut_short' : [frame.bytes.subarray(payload.start)];
  }

  private decoderOf(direction: string): TrialDecoder | undefined {
    if (!this.decoders.has(direction) && this.decoders.size < MAX_DIRECTIONS) {
      this.decoders.set(direction, new TrialDecoder(this.possible));
    }
    return this.decoders.get(direction);
  }

  /** Writes what is settled, and whatever else it takes to leave `limit` packets waiting. */
  private release(limit: number): void {
    const { waiting, totals } = this;
    while (waiting.length > 0) {
      const { time, decoder, readings } = waiting[0];
      if (!decoder.isSettled(readings)) {
        if (waiting.length <= limit) return;
        if (decoder.isAmbiguous(readings)) totals.ambiguous++;
      }
      waiting.shift();
      const packet = readings.get(decoder.leader);
      if (!packet) continue;
      this.output.add(time, packet);
      totals.packets++;
      totals.bytesOut += packet.length;
    }
  }
}
