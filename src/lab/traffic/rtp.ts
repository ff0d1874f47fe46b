// Voice and video over RTP (RFC 3550, RFC 3551).
import { writeI32, writeU16 } from '../../packet/bytes.ts';
import { Protocol, Rtp, RtpFlag, Udp } from '../../packet/headers.ts';
import type { Flow, Sender } from './sender.ts';
import type { TimedPacket } from './spec.ts';

const MARKER = 0x80;

const G729 = { payloadType: 18, ticksPerMs: 8, payloadLength: 20 };
const VIDEO = { payloadType: 96, ticksPerMs: 90, maxPayloadLength: 1200, keyFrameEvery: 50 };

/** Means; both are spread geometrically. */
const TALKSPURT_MS = 1000;
const PAUSE_MS = 1600;

class RtpStream {
  private readonly ssrc: number;
  private readonly firstTimestamp: number;
  private sequence: number;

  constructor(
    private readonly sender: Sender,
    private readonly codec: { payloadType: number; ticksPerMs: number },
  ) {
    this.ssrc = sender.random.int32();
    this.firstTimestamp = sender.random.int32();
    this.sequence = sender.random.between(0, 0xffff);
  }

  packet(atMs: number, payloadLength: number, marker: boolean): TimedPacket {
    const { sender, codec } = this;
    const packet = sender.begin(Udp.Size + Rtp.Size, payloadLength);
    const at = sender.transportAt + Udp.Size;
    packet[at + Rtp.Flags] = RtpFlag.Version2;
    packet[at + Rtp.PayloadType] = (marker ? MARKER : 0) | codec.payloadType;
    writeU16(packet, at + Rtp.Sn, this.sequence++);
    writeI32(packet, at + Rtp.Ts, this.firstTimestamp + Math.round(atMs * codec.ticksPerMs));
    writeI32(packet, at + Rtp.Ssrc, this.ssrc);
    return sender.finish(packet, Protocol.Udp, atMs);
  }
}

/** A call that never falls silent. */
export function* g729Flow(sender: Sender, intervalMs = 20): Flow {
  const stream = new RtpStream(sender, G729);
  for (let slot = 0; ; slot++) yield stream.packet(slot * intervalMs, G729.payloadLength, false);
}

/** A call that sends nothing in pauses: the timestamp then jumps, and the marker is set. */
export function* voiceFlow(sender: Sender, intervalMs = 20): Flow {
  const stream = new RtpStream(sender, G729);
  const slotsIn = (meanMs: number): number =>
    1 + sender.random.geometric(Math.min(1, intervalMs / meanMs));
  for (let slot = 0; ; slot += slotsIn(PAUSE_MS)) {
    const first = slot;
    for (const end = slot + slotsIn(TALKSPURT_MS); slot < end; slot++) {
      yield stream.packet(slot * intervalMs, G729.payloadLength, slot === first);
    }
  }
}

/** The packets of a picture share its timestamp, and the last has the marker. */
export function* videoFlow(sender: Sender, intervalMs = 40): Flow {
  const stream = new RtpStream(sender, VIDEO);
  for (let picture = 0; ; picture++) {
    const key = picture % VIDEO.keyFrameEvery === 0;
    let left = key ? sender.random.between(8000, 14_000) : sender.random.between(300, 3000);
    while (left > 0) {
      const length = Math.min(left, VIDEO.maxPayloadLength);
      left -= length;
      yield stream.packet(picture * intervalMs, length, left === 0);
    }
  }
}
