import { writeU16 } from '../../packet/bytes.ts';
import { Protocol, Udp } from '../../packet/headers.ts';
import type { Flow, Sender } from './sender.ts';

const PAYLOAD_LENGTH = 64;

/** The testbed's MGEN flow. Like MGEN's, the payload opens with its length, and so is not RTP. */
export function* testbedFlow(sender: Sender, intervalMs = 200): Flow {
  for (let count = 0; ; count++) {
    const packet = sender.begin(Udp.Size, PAYLOAD_LENGTH);
    writeU16(packet, sender.transportAt + Udp.Size, PAYLOAD_LENGTH);
    yield sender.finish(packet, Protocol.Udp, count * intervalMs);
  }
}
