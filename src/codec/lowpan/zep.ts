// The ZigBee Encapsulation Protocol, in which sniffers and simulators put a frame into UDP.
//
//   version 2   "EX"  2  type  channel  device:2  mode  LQI  time:8  counter:4  zeros:10  length
//   version 1   "EX"  1        channel  device:2  mode  LQI                     zeros:7   length
import { Reader, Writer } from './cursor.ts';
import type { DropReason } from './drops.ts';
import { endsInFcs, FCS_SIZE } from './mac.ts';

export const ZEP_PORT = 17754;
export const ZEP_HEADER_SIZE = 32;

const PREAMBLE = 0x4558;
const DATA = 1;
/** In the other mode, 0, the radio has put its signal strength and its verdict in the FCS's place. */
const MODE_FCS = 1;
const RADIO_FOUND_FCS_GOOD = 0x80;
const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;

export interface ZepHeader {
  readonly channel: number;
  readonly device: number;
  readonly lqi: number;
  /** Version 1 has none, and reads as 0. */
  readonly counter: number;
}

export interface ZepPacket extends ZepHeader {
  /** Where the frame lies. Its FCS has been checked, and is left out. */
  readonly start: number;
  readonly end: number;
}

export function readZep(bytes: Uint8Array, start = 0, end = bytes.length): ZepPacket | DropReason {
  const reader = new Reader(bytes, start, end);
  if (reader.uint(2) !== PREAMBLE || reader.remaining < 2) return 'malformed';
  const version = reader.uint(1);
  if (version !== 1 && (version !== 2 || reader.uint(1) !== DATA)) return 'unsupported';
  const [channel, device, mode, lqi] = [1, 2, 1, 1].map((size) => reader.uint(size));
  reader.skip(version === 1 ? 7 : 8);
  const counter = version === 1 ? 0 : reader.uint(4);
  if (version === 2) reader.skip(10);
  const frame = reader.take(reader.uint(1) & 0x7f);
  if (frame.length < FCS_SIZE) return 'malformed';
  const isGood = mode === 0 ? frame[frame.length - 1] & RADIO_FOUND_FCS_GOOD : endsInFcs(frame);
  if (!isGood) return 'bad_fcs';
  return {
    channel,
    device,
    lqi,
    counter,
    start: reader.at - frame.length,
    end: reader.at - FCS_SIZE,
  };
}

/**
 * Writes the ZEP_HEADER_SIZE bytes that go before a frame of `frameLength`, which ends in its FCS.
 *
 * @param unixMs the time of day
 */
export function writeZep(
  header: ZepHeader,
  frameLength: number,
  unixMs: number,
  out: Uint8Array,
  outStart = 0,
): number {
  const writer = new Writer(out, outStart);
  writer.uint(2, PREAMBLE);
  writer.put([2, DATA, header.channel]);
  writer.uint(2, header.device);
  writer.put([MODE_FCS, header.lqi]);
  writer.uint(4, Math.floor(unixMs / 1000) + SECONDS_FROM_1900_TO_1970);
  writer.uint(4, ((unixMs % 1000) / 1000) * 2 ** 32);
  writer.uint(4, header.counter);
  writer.put(new Uint8Array(10));
  writer.uint(1, frameLength);
  return writer.finish();
}
