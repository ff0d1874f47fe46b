// ROHC segments (RFC 5795 §5.2.5), put together outside the decompressors. Each of those would set
// aside room for the longest unit, and there are eight for each direction.
import { MAX_PACKET_SIZE } from '../packet/headers.ts';
import { Reader } from '../packet/cursor.ts';
import { readFeedbackSize } from '../codec/rohc/feedback.ts';
import { isFeedback, isSegment, PacketType } from '../codec/rohc/framework/header.ts';
import { Reassembler, Reassembly } from '../codec/rohc/framework/segments.ts';
import type { Options } from '../codec/rohc/options.ts';

const MRRU = 2 * MAX_PACKET_SIZE;
/** Of one unit, at the least MTU that a link can have. */
const MAX_SEGMENTS = 4096;

const reader = new Reader();
/** The dialects differ in the order of the CRC's octets. */
const reassemblers = { rfc: new Reassembler(MRRU, false), 'rohc-lib': new Reassembler(MRRU, true) };

export interface Unit {
  /** For a decompressor, unless the segments do not fit together. */
  readonly rohc?: Uint8Array;
  /** Whether segments came to nothing. */
  readonly isAfterLoss: boolean;
}

export class Segments {
  private held: Uint8Array[] = [];
  private length = 0;

  get isUnfinished(): boolean {
    return this.held.length > 0;
  }

  /** What `rohc` completes, by dialect. Undefined for a segment that is not the last. */
  take(rohc: Uint8Array): ((dialect: Options['dialect']) => Unit) | undefined {
    reader.reset(rohc, 0, rohc.length);
    while (reader.peek() === PacketType.Padding) reader.skip(1);
    while (isFeedback(reader.peek())) reader.skip(readFeedbackSize(reader));
    if (reader.remaining <= 0) return () => ({ rohc, isAfterLoss: false });
    const isWhole = !isSegment(reader.peek());
    if (!isWhole) this.hold(Uint8Array.from(rohc.subarray(reader.at)));
    if (reader.peek() === PacketType.Segment) return undefined;

    const { held } = this;
    this.held = [];
    this.length = 0;
    if (isWhole) return () => ({ rohc, isAfterLoss: held.length > 0 });
    return (dialect = 'rfc') => reassemble(held, reassemblers[dialect]);
  }

  private hold(segment: Uint8Array): void {
    this.length += segment.length;
    this.held.push(segment);
    while (this.length > MRRU || this.held.length > MAX_SEGMENTS) {
      this.length -= this.held.shift()!.length;
    }
  }
}

function reassemble(segments: readonly Uint8Array[], reassembler: Reassembler): Unit {
  let result = Reassembly.Failed;
  for (const segment of segments) {
    reader.reset(segment, 0, segment.length);
    result = reassembler.add(reader);
  }
  return {
    rohc: result === Reassembly.Failed ? undefined : reader.bytes.subarray(reader.at, reader.end),
    isAfterLoss: result !== Reassembly.Complete,
  };
}
