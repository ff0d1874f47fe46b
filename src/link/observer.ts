/** Lets a simulation follow packets into frames without reading those. The daemon has none. */
export interface SendObserver<Tag = unknown> {
  /**
   * A packet has been compressed, or is about to be sent as it is. `totals` are its compressor's,
   * with this packet counted. Returns a tag for `onFramed`.
   */
  onPacket(bytes: Uint8Array, start: number, end: number, totals?: HeaderTotals): Tag;
  /** The next frame holds this packet, or a part of it. */
  onFramed(tag: Tag): void;
  /** The next frame holds this many more bytes of feedback. */
  onFeedback(length: number): void;
}

export interface HeaderTotals {
  readonly headerBytesIn: number;
  readonly headerBytesOut: number;
}
