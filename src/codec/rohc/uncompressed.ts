// Profile 0x0000 (RFC 5795 §5.4): any bytes, behind nothing but a CID once an IR has arrived.
import { readU16 } from '../../packet/bytes.ts';
import { Ipv4, Ipv6 } from '../../packet/headers.ts';
import type { Packet } from '../../packet/packet.ts';
import { Outcome } from './drops.ts';
import type { Writer } from '../../packet/cursor.ts';
import { AckType, type Feedback, FeedbackFormat, FeedbackUrgency } from './feedback.ts';
import { type CompressorState, CompressorWindow, Need } from './framework/compressor-window.ts';
import { type HeaderReader, type HeaderWriter, PacketType } from './framework/header.ts';
import {
  type CompressorChannel,
  type CompressorContext,
  type DecompressorChannel,
  type DecompressorContext,
  type Predecessor,
  type Profile,
  Stack,
} from './framework/profile.ts';
import { ModeId, ProfileId } from './options.ts';

export const UNCOMPRESSED: Profile = {
  id: ProfileId.Uncompressed,
  stack: Stack.None,
  feedbackFormat: FeedbackFormat.V1,
  accepts: () => true,
  openCompressor: (channel, _cid, predecessor) => new UncompressedCompressor(channel, predecessor),
  openDecompressor: (channel, cid) => new UncompressedDecompressor(channel, cid),
};

/** The profile has no sequence number; its ACK is an octet of zero. */
const ZERO_SN = Int32Array.of(0);

/**
 * The profile has no CRC, so a context that has missed the IRs of the CID's next flow would deliver
 * that flow's compressed headers as packets. With a tolerated loss, all but IP therefore goes in IRs.
 * @param restAt where the packet goes on after its `first` octet
 */
function looksLikeIp(first: number, bytes: Uint8Array, restAt: number, end: number): boolean {
  const at = restAt - 1;
  if (end - at < Ipv4.Size) return false;
  if (first >> 4 === 4) return readU16(bytes, at + Ipv4.Length) === end - at;
  return first >> 4 === 6 && readU16(bytes, at + Ipv6.Length) === end - at - Ipv6.Size;
}

class UncompressedCompressor implements CompressorContext {
  readonly profile = UNCOMPRESSED;
  readonly window: CompressorWindow;

  constructor(
    private readonly channel: CompressorChannel,
    predecessor: Predecessor | undefined,
  ) {
    this.window = new CompressorWindow(1, 8, channel.peer, predecessor !== undefined);
  }

  get state(): CompressorState {
    return this.window.state;
  }

  get mode(): ModeId {
    return this.window.wasAcknowledged ? this.channel.settings.mode : ModeId.Unidirectional;
  }

  compress({ bytes, start, end }: Packet, out: HeaderWriter, nowMs: number): number {
    const { window } = this;
    const needsIr =
      (!window.wasAcknowledged && window.refreshDue(nowMs)) ||
      (window.unsure & Need.Static) !== 0 ||
      window.isEarlyInReuse ||
      // Such a first octet would be read as one of the framework's types.
      bytes[start] >= PacketType.Padding ||
      (this.channel.settings.toleratedLoss > 0 &&
        !looksLikeIp(bytes[start], bytes, start + 1, end));
    if (needsIr) {
      out.beginIr(PacketType.Ir, ProfileId.Uncompressed);
      out.endUncompressedIr();
      out.payload(bytes, start, end);
      window.record(ZERO_SN, this.channel.settings.mode === ModeId.Reliable);
    } else {
      out.type(bytes[start]);
      out.payload(bytes, start + 1, end);
    }
    return 0;
  }

  receiveFeedback(feedback: Feedback): void {
    const { window } = this;
    if (feedback.ackType !== AckType.Ack) return window.mark(Need.Static);
    // Every IR says the same, so the ACK of any stands for the last.
    if (feedback.snBits === 8 && feedback.sn === 0) window.acknowledgeLast();
  }
}

class UncompressedDecompressor implements DecompressorContext {
  readonly profile = UNCOMPRESSED;

  constructor(
    private readonly channel: DecompressorChannel,
    private readonly cid: number,
  ) {}

  decompress(input: HeaderReader, out: Writer): Outcome {
    if (input.type < PacketType.Padding) {
      const isChecked = this.channel.settings.toleratedLoss > 0;
      if (isChecked && !looksLikeIp(input.type, input.bytes, input.at, input.end))
        return Outcome.NoContext;
      out.u8(input.type);
    } else {
      if (input.type !== PacketType.Ir) return Outcome.Malformed;
      if (!input.uncompressedIrCrcHolds()) return Outcome.CrcMismatch;
      const { feedback, mode } = this.channel;
      if (mode !== ModeId.Unidirectional) {
        feedback.add(this.cid, FeedbackFormat.V1, AckType.Ack, 0, 8, FeedbackUrgency.Lazy);
      }
    }
    out.payload(input.bytes, input.at, input.end);
    return Outcome.Accepted;
  }
}
