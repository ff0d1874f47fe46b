import { EMPTY_HEADER_CHECK } from '../wire/checks.ts';
import { Frame } from '../wire/frame.ts';

/** What the leading decompressor has made of a frame. */
export const enum Progress {
  Unseen,
  /** It gave no packet, or none that passed the header check. */
  Tried,
  Restored,
}

// One frame is handled at a time, so all channels share it.
const view = new Frame();

/** A copy of a guarded frame. */
export class HeldFrame {
  readonly sequence: number;
  /** False for feedback alone, and for one other frame in 256. */
  readonly hasPackets: boolean;
  progress = Progress.Unseen;
  private readonly bytes: Uint8Array;

  constructor(
    frame: Frame,
    readonly arrivedMs: number,
  ) {
    this.sequence = frame.sequence;
    this.hasPackets = frame.headerCheck !== EMPTY_HEADER_CHECK;
    this.bytes = new Uint8Array(frame.bytes.subarray(frame.guardAt, frame.bodyEnd));
  }

  /** Valid until any held frame is next opened. */
  open(): Frame {
    view.parse(this.bytes, 0, this.bytes.length, false);
    return view;
  }
}
