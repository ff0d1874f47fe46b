// Nothing marks a UDP payload as RTP, so a packet can only have its form. rtp-probe.ts goes on.
import { readU16 } from '../../../packet/bytes.ts';
import { Udp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { hasRtpForm } from '../../../packet/rtp.ts';

export function mayBeRtp({ bytes, transportAt, transportEnd }: Packet): boolean {
  return hasRtpForm(bytes, transportAt + Udp.Size, transportEnd);
}

export function usesPort({ bytes, transportAt }: Packet, ports: ReadonlySet<number>): boolean {
  return (
    ports.size > 0 &&
    (ports.has(readU16(bytes, transportAt + Udp.SourcePort)) ||
      ports.has(readU16(bytes, transportAt + Udp.DestinationPort)))
  );
}
