// Works out which packets a frame carries, from the order in which they were sent.
import { ETHER_TYPE_OFFSET, ETHERNET_HEADER_LENGTH } from '../../link/wire/ethernet.ts';
import { DEFAULT_LINK_SETTINGS } from '../../link/settings.ts';
import { Frame, FrameKind } from '../../link/wire/frame.ts';
import { readU16 } from '../../packet/bytes.ts';
import { Reader } from '../../rohc/encoding/cursor.ts';
import { readFeedbackSize } from '../../rohc/feedback.ts';
import { isFeedback, isSegment } from '../../rohc/framework/header.ts';
import type { Entry } from './ledger.ts';

const FINAL_SEGMENT = 0x01;

export class Manifests {
  /** Packets that the link has been given, and has not yet put wholly into frames. */
  readonly unframed: Entry[] = [];
  /** Of the last frame that was read. */
  feedbackBytes = 0;
  private readonly frame = new Frame();
  private readonly reader = new Reader();

  /** The packets in the next Ethernet frame that the link has made, or that it has a segment of. */
  read(bytes: Uint8Array, start: number, end: number): Entry[] {
    const { frame, reader, unframed } = this;
    const bare = readU16(bytes, start + ETHER_TYPE_OFFSET) === DEFAULT_LINK_SETTINGS.etherType;
    const kind = frame.parse(bytes, start + ETHERNET_HEADER_LENGTH, end, bare);
    this.feedbackBytes = 0;
    if (kind !== FrameKind.Rohc) return unframed.splice(0, kind === FrameKind.Uncompressed ? 1 : 0);
    let whole = 0;
    for (let index = 0; index < frame.count; index++) {
      reader.reset(bytes, frame.starts[index], frame.ends[index]);
      while (reader.remaining > 0 && isFeedback(reader.peek()))
        reader.skip(readFeedbackSize(reader));
      this.feedbackBytes += reader.at - frame.starts[index];
      if (reader.remaining === 0) continue;
      // A segment has a frame to itself.
      if (isSegment(reader.peek()) && !(reader.peek() & FINAL_SEGMENT)) return unframed.slice(0, 1);
      whole++;
    }
    return unframed.splice(0, whole);
  }
}
