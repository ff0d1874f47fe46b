/** Lets a simulation follow packets into frames without reading those. The daemon has none. */
export interface SendObserver<Tag = unknown> {
  /**
   * A packet has been compressed, with its header's size before and after; or is about to be sent
   * as it is, with zeros. Returns a tag for `onFramed`.
   */
  onPacket(packet: Uint8Array, headerBytesIn: number, headerBytesOut: number): Tag;
  /** The next frame holds this packet, or a part of it. */
  onFramed(tag: Tag): void;
  /** The next frame holds this many more bytes of feedback. */
  onFeedback(length: number): void;
}
