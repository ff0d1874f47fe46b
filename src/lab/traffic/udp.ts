import { writeU16 } from '../../packet/bytes.ts';
import { type Flow, type Sender, Transport, UDP_HEADER_LENGTH } from './sender.ts';

const PAYLOAD_LENGTH = 64;

/** The testbed's MGEN flow. Like MGEN's, the payload opens with its length, and so is not RTP. */
export function* testbedFlow(sender: Sender, intervalMs = 200): Flow {
  for (let count = 0; ; count++) {
    const packet = sender.begin(UDP_HEADER_LENGTH, PAYLOAD_LENGTH);
    writeU16(packet, sender.transportAt + UDP_HEADER_LENGTH, PAYLOAD_LENGTH);
    yield sender.finish(packet, Transport.Udp, count * intervalMs);
  }
}
