// The two halves of a TCP download, as Linux sends them. They follow a script, and do not react to
// what the channel loses.
import { writeI32, writeU16 } from '../../packet/bytes.ts';
import { Protocol, Tcp } from '../../packet/headers.ts';
import type { Flow, Sender } from './sender.ts';
import type { TimedPacket } from './spec.ts';

const enum Flag {
  Syn = 0x02,
  Push = 0x08,
  Ack = 0x10,
}

const SEGMENT_LENGTH = 1348;
const ROUND_TRIP_MS = 100;
const LOST_SEGMENT_CHANCE = 0.01;

/** Each ends where the two timestamps follow (RFC 7323). */
const SYN_OPTIONS = [2, 4, 0x05, 0x50, 1, 3, 3, 7, 4, 2, 8, 10];
const TIMESTAMP_OPTIONS = [1, 1, 8, 10];
/** Ends where the edges of one block follow (RFC 2018). */
const SACK_OPTION = [1, 1, 5, 10];

class TcpEnd {
  sequence: number;
  acknowledged: number;
  window = 502;
  private readonly ownClock: number;
  private readonly peerClock: number;

  constructor(private readonly sender: Sender) {
    this.sequence = sender.random.int32();
    this.acknowledged = sender.random.int32();
    this.ownClock = sender.random.int32();
    this.peerClock = sender.random.int32();
  }

  /** `sack` is the edges of a block, relative to what is acknowledged. */
  segment(atMs: number, flags: number, length: number, sack?: [number, number]): TimedPacket {
    const options = flags & Flag.Syn ? SYN_OPTIONS : TIMESTAMP_OPTIONS;
    const headerLength = Tcp.Size + options.length + 8 + (sack ? SACK_OPTION.length + 8 : 0);
    const packet = this.sender.begin(headerLength, length);
    const at = this.sender.transportAt;
    writeI32(packet, at + Tcp.Sequence, this.sequence);
    if (flags & Flag.Ack) writeI32(packet, at + Tcp.Acknowledgment, this.acknowledged);
    packet[at + Tcp.DataOffset] = headerLength << 2;
    packet[at + Tcp.Flags] = flags;
    writeU16(packet, at + Tcp.Window, this.window);
    // The echo moves only when the peer is heard from.
    const echo = flags & Flag.Ack ? this.peerClock + atMs - (atMs % ROUND_TRIP_MS) : 0;
    const end = writeOptions(packet, at + Tcp.Size, options, this.ownClock + atMs, echo);
    if (sack) {
      const [left, right] = sack;
      writeOptions(packet, end, SACK_OPTION, this.acknowledged + left, this.acknowledged + right);
    }
    this.sequence += flags & Flag.Syn ? 1 : length;
    return this.sender.finish(packet, Protocol.Tcp, atMs);
  }
}

function writeOptions(
  packet: Uint8Array,
  at: number,
  lead: readonly number[],
  first: number,
  second: number,
): number {
  packet.set(lead, at);
  writeI32(packet, at + lead.length, first);
  writeI32(packet, at + lead.length + 4, second);
  return at + lead.length + 8;
}

/** The server: answers of many full segments and a short one, now and then one sent again. */
export function* tcpDataFlow(sender: Sender, intervalMs = 10, length = SEGMENT_LENGTH): Flow {
  const { random } = sender;
  const end = new TcpEnd(sender);
  let slot = 0;
  const tick = (): number => slot++ * intervalMs;
  yield end.segment(tick(), Flag.Syn | Flag.Ack, 0);
  for (;;) {
    end.acknowledged += random.between(80, 400);
    for (let full = random.between(5, 200); full > 0; full--) {
      yield end.segment(tick(), Flag.Ack, length);
      if (full > 1 && slot > 5 && random.chance(LOST_SEGMENT_CHANCE)) {
        end.sequence -= 4 * length;
        yield end.segment(tick(), Flag.Ack, length);
        end.sequence += 3 * length;
      }
    }
    yield end.segment(tick(), Flag.Ack | Flag.Push, random.between(1, length - 1));
  }
}

/** The client: an ACK for every other segment, a window that opens, and SACKs after a loss. */
export function* tcpAckFlow(sender: Sender, intervalMs = 20): Flow {
  const end = new TcpEnd(sender);
  let slot = 0;
  const tick = (): number => slot++ * intervalMs;
  yield end.segment(tick(), Flag.Syn, 0);
  for (;;) {
    yield end.segment(tick(), Flag.Ack, 0);
    if (sender.random.chance(2 * LOST_SEGMENT_CHANCE)) {
      for (let segments = 2; segments <= 4; segments++) {
        yield end.segment(tick(), Flag.Ack, 0, [SEGMENT_LENGTH, segments * SEGMENT_LENGTH]);
      }
      end.acknowledged += 2 * SEGMENT_LENGTH;
    }
    end.acknowledged += 2 * SEGMENT_LENGTH;
    end.window = Math.min(end.window + 42, 3072);
  }
}
