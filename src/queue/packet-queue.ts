// Where packets wait for the carrier, before anything has been compressed.

const MAX_PACKETS = 64;

export interface QueuedPacket<Target, Kind> {
  readonly target: Target;
  readonly kind: Kind;
  readonly bytes: Uint8Array;
}

/** First in, first out. `Target` and `Kind` are the link's, and only handed back. */
export class PacketQueue<Target, Kind> {
  private packets: QueuedPacket<Target, Kind>[] = [];

  get length(): number {
    return this.packets.length;
  }

  /** Keeps a copy, or returns false if it is full. */
  add(target: Target, kind: Kind, source: Uint8Array, start: number, end: number): boolean {
    if (this.packets.length === MAX_PACKETS) return false;
    this.packets.push({ target, kind, bytes: new Uint8Array(source.subarray(start, end)) });
    return true;
  }

  /** Takes out all that is for `target`, and returns how many packets that was. */
  remove(target: Target): number {
    const { length } = this;
    this.packets = this.packets.filter((packet) => packet.target !== target);
    return length - this.length;
  }

  take(): QueuedPacket<Target, Kind> | undefined {
    return this.packets.shift();
  }
}
