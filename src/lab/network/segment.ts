// What the lab's bridge does to frames: it pads them as real Ethernet does, switches them by MAC,
// and passes them through a channel model for each direction. It has no I/O and no clock.
import { readU16 } from '../../packet/bytes.ts';
import { Channel, type ChannelModel } from '../channel.ts';
import {
  ETHER_TYPE_OFFSET,
  ETHERNET_HEADER_LENGTH,
  MAC_LENGTH,
  pad,
  SOURCE_MAC_OFFSET,
} from '../ethernet.ts';
import { Random } from '../random.ts';
import { Recording } from './recording.ts';

/** Hosts are known by their position in the lab. */
export interface Direction {
  readonly from: number;
  readonly to: number;
}

/** A frame that goes to several hosts is recorded and counted for each. */
export interface RecordedFrame extends Direction {
  readonly atMs: number;
  readonly etherType: number;
  /** As it was sent: with its header, before padding and damage. */
  readonly bytes: Buffer;
  arrived: boolean;
}

export interface FrameCount extends Direction {
  readonly etherType: number;
  frames: number;
  /** With header and padding. */
  bytes: number;
  /** The frames that the channel model lost. */
  lost: number;
}

/** Returns false if the host did not take the frame, as when its interface is down. */
export type Deliver = (to: number, frame: Uint8Array) => boolean;

/** A channel has its own time, so that the outages of its model count from when it was set. */
interface TimedChannel {
  readonly channel: Channel<RecordedFrame>;
  readonly startMs: number;
}

export class Segment {
  private readonly hostByMac = new Map<string, number>();
  /** The last of a direction takes new frames; earlier ones empty first, which keeps the order. */
  private readonly channels = new Map<string, TimedChannel[]>();
  private readonly counts = new Map<string, FrameCount>();
  private recording: Recording<RecordedFrame> | undefined;

  constructor(
    private readonly hostCount: number,
    private readonly deliver: Deliver,
  ) {}

  setChannel({ from, to }: Direction, model: ChannelModel, seed: number, nowMs: number): void {
    const channel = new Channel<RecordedFrame>(model, new Random(seed, from * this.hostCount + to));
    const key = `${from}>${to}`;
    this.channels.set(key, [...(this.channels.get(key) ?? []), { channel, startMs: nowMs }]);
  }

  /** Takes over `bytes`. Call `advance` afterwards. */
  receive(from: number, bytes: Buffer, nowMs: number): void {
    if (bytes.length < ETHERNET_HEADER_LENGTH) return;
    this.hostByMac.set(bytes.toString('hex', SOURCE_MAC_OFFSET, ETHER_TYPE_OFFSET), from);
    const known = this.hostByMac.get(bytes.toString('hex', 0, MAC_LENGTH));
    const etherType = readU16(bytes, ETHER_TYPE_OFFSET);
    for (let to = 0; to < this.hostCount; to++) {
      if (to === from || (known !== undefined && to !== known)) continue;
      this.forward({ from, to, atMs: nowMs, etherType, bytes, arrived: false });
    }
  }

  /** Delivers what is due, and returns when more will be. */
  advance(nowMs: number): number {
    let nextMs = Infinity;
    for (const channels of this.channels.values()) {
      let dueMs = this.deliverDue(channels[0], nowMs);
      while (dueMs === Infinity && channels.length > 1) {
        channels.shift();
        dueMs = this.deliverDue(channels[0], nowMs);
      }
      nextMs = Math.min(nextMs, dueMs);
    }
    return nextMs;
  }

  counters(): FrameCount[] {
    return [...this.counts.values()];
  }

  startRecording(): void {
    this.recording = new Recording();
  }

  stopRecording(): RecordedFrame[] {
    const { recording } = this;
    this.recording = undefined;
    return recording?.take() ?? [];
  }

  private forward(frame: RecordedFrame): void {
    const padded = pad(frame.bytes);
    const count = this.countOf(frame);
    count.frames++;
    count.bytes += padded.length;
    this.recording?.add(frame);
    const last = this.channels.get(`${frame.from}>${frame.to}`)?.at(-1);
    if (!last) frame.arrived = this.deliver(frame.to, padded);
    else if (!last.channel.send(padded, frame.atMs - last.startMs, frame, frame.bytes.length))
      count.lost++;
  }

  private deliverDue({ channel, startMs }: TimedChannel, nowMs: number): number {
    for (let arrival; (arrival = channel.receive(nowMs - startMs));) {
      if (this.deliver(arrival.tag.to, arrival.bytes)) arrival.tag.arrived = true;
    }
    return startMs + channel.nextArrivalMs;
  }

  private countOf({ from, to, etherType }: RecordedFrame): FrameCount {
    const key = `${from}>${to} ${etherType}`;
    const count = this.counts.get(key) ?? { from, to, etherType, frames: 0, bytes: 0, lost: 0 };
    this.counts.set(key, count);
    return count;
  }
}
