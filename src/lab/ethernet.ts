// The lab's medium, simulated or real.
import { ETHERNET_HEADER_LENGTH, MIN_ETHERNET_PAYLOAD } from '../packet/ethernet.ts';

export {
  ETHER_TYPE_OFFSET,
  ETHERNET_HEADER_LENGTH,
  MAC_LENGTH,
  SOURCE_MAC_OFFSET,
} from '../packet/ethernet.ts';

/** Without the frame check sequence. */
export const MIN_FRAME_LENGTH = ETHERNET_HEADER_LENGTH + MIN_ETHERNET_PAYLOAD;

/** Not zero, so that a receiver that takes padding for data cannot be right by luck. */
const PADDING = 0xee;

export function pad(frame: Uint8Array): Uint8Array {
  if (frame.length >= MIN_FRAME_LENGTH) return frame;
  const padded = Buffer.allocUnsafe(MIN_FRAME_LENGTH).fill(PADDING);
  padded.set(frame);
  return padded;
}

/** What a payload takes on the wire, with header and padding. */
export function wireLength(payloadLength: number): number {
  return Math.max(MIN_FRAME_LENGTH, ETHERNET_HEADER_LENGTH + payloadLength);
}
