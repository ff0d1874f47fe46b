import { Writer } from './cursor.ts';
import { FRAG1_SIZE, FRAGN_SIZE, writeFragment } from './dispatch.ts';

/** How the beginning of a packet is sent. */
export interface Head {
  /** Compressed, from the dispatch on. */
  readonly bytes: Uint8Array;
  /** The bytes of the packet for which they stand. */
  readonly size: number;
}

/**
 * Where in a packet of `length` each frame's share ends, if a frame has `room`; undefined if the
 * head does not fit the first. All but the last end at a multiple of 8 (RFC 4944 §5.3).
 */
export function fragmentEnds(head: Head, length: number, room: number): number[] | undefined {
  const saved = head.size - head.bytes.length;
  if (length - saved <= room) return [length];
  let end = (room - FRAG1_SIZE + saved) & ~7;
  const step = (room - FRAGN_SIZE) & ~7;
  if (end < Math.max(head.size, 8) || step < 8) return undefined;
  const ends = [end];
  while (length - end > room - FRAGN_SIZE) ends.push((end += step));
  return [...ends, length];
}

/** The bytes of all those frames, from the fragment header on. */
export function payloadBytes(head: Head, ends: readonly number[]): number {
  const later = ends.length - 1;
  const fragmentHeaders = later > 0 ? FRAG1_SIZE + later * FRAGN_SIZE : 0;
  return ends[later] - head.size + head.bytes.length + fragmentHeaders;
}

/** A compressed packet, which gives the payloads of its frames one by one. It borrows nothing. */
export class Datagram {
  private taken = 0;

  /** @param prefix the mesh and broadcast headers of a frame */
  constructor(
    private readonly packet: Uint8Array,
    private readonly head: Head,
    private readonly ends: readonly number[],
    private readonly tag: number,
    private readonly prefix: (writer: Writer) => void,
    private readonly onAcknowledged?: () => void,
  ) {}

  get frames(): number {
    return this.ends.length;
  }

  /**
   * Writes the payload of the next frame, and returns its length; 0 if there is none.
   *
   * @throws RangeError if `out` has less than the room that was promised
   */
  take(out: Uint8Array, outStart = 0): number {
    const { packet, head, ends, tag, taken } = this;
    if (taken === ends.length) return 0;
    const writer = new Writer(out, outStart);
    const offset = taken > 0 ? ends[taken - 1] : 0;
    this.prefix(writer);
    if (ends.length > 1) writeFragment(writer, { size: packet.length, tag, offset });
    if (taken === 0) writer.put(head.bytes);
    writer.put(packet.subarray(offset || head.size, ends[this.taken++]));
    return writer.finish();
  }

  /** Says that the neighbour has acknowledged every frame. TCPHC compresses nothing without it. */
  acknowledge(): void {
    this.onAcknowledged?.();
  }
}
