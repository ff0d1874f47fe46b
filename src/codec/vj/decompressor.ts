import { writeU16 } from '../../packet/bytes.ts';
import { Ipv4, MAX_PACKET_SIZE, Protocol, Tcp } from '../../packet/headers.ts';
import { hasValidTcpChecksum, tcpHeaderSize } from '../../packet/tcp-header.ts';
import { FeedbackUrgency, HeaderDecompressor } from './codec.ts';
import { applyDeltas, copyHeader, TcpReference } from './deltas.ts';
import {
  HAS_SLOT,
  ipChecksumOf,
  maxSlotIdOf,
  soundIpHeaderSize,
  type VjOptions,
  VjProtocol,
} from './format.ts';

/** Why the decompressor delivered nothing for a frame. */
export const VJ_DROP_REASONS = [
  /** Cut short, against the rules of its format, or of a protocol that VJ does not have. */
  'malformed',
  /** Its slot number is above `maxSlotId`. */
  'cid_out_of_range',
  /** Its slot is empty, or has been since a checksum failed. */
  'no_context',
  /** It names no slot, and a frame was lost since the last that did. */
  'tossed',
  /** The restored packet fails TCP's checksum. */
  'checksum_mismatch',
  /** Larger than an IP packet can be, or than the output has room for. */
  'too_large',
] as const;

export type VjDropReason = (typeof VJ_DROP_REASONS)[number];

class Slot extends TcpReference {
  /** False under a source route, where the checksum is not that of the header's destination. */
  isVerified = true;
}

/** The receiving end of RFC 1144 (§3.2.4). */
export class VjDecompressor extends HeaderDecompressor<VjDropReason> {
  private readonly slots: Slot[];
  /** The slot of a frame that names none. Without one, such frames are tossed. */
  private current: Slot | undefined = undefined;

  /** @throws RangeError if an option has a value that it cannot take */
  constructor(options: VjOptions = {}) {
    super(VJ_DROP_REASONS);
    this.slots = Array.from({ length: maxSlotIdOf(options) + 1 }, () => new Slot());
  }

  reportLoss(): void {
    this.current = undefined;
  }

  /** RFC 1144 has no feedback. */
  get feedbackUrgency(): FeedbackUrgency {
    return FeedbackUrgency.None;
  }

  takeFeedback(): number {
    return 0;
  }

  protected restore(protocol: number): VjDropReason | undefined {
    let drop: VjDropReason | undefined = 'malformed';
    if (protocol === VjProtocol.Compressed) drop = this.restoreCompressed();
    else if (protocol === VjProtocol.Uncompressed) drop = this.restoreUncompressed();
    if (drop) this.reportLoss();
    return drop;
  }

  private restoreUncompressed(): VjDropReason | undefined {
    const { reader, writer } = this;
    const { bytes: out, at: start } = writer;
    if (reader.remaining < Ipv4.Size) return 'malformed';
    const slot = this.slots.at(reader.peek(Ipv4.Protocol));
    if (!slot) return 'cid_out_of_range';
    writer.payload(reader.bytes, reader.at, reader.end);
    if (writer.overflowed) return 'too_large';

    const end = writer.at;
    out[start + Ipv4.Protocol] = Protocol.Tcp;
    const tcpAt = soundIpHeaderSize(out, start, end);
    const tcpSize = tcpAt && tcpHeaderSize(out, start + tcpAt, end);
    if (tcpSize === 0) return 'malformed';
    slot.save(out, start, end, tcpAt + tcpSize, tcpAt, Ipv4.Id);
    slot.isVerified = tcpAt === Ipv4.Size || hasValidTcpChecksum(out, start, start + tcpAt, end);
    this.current = slot;
    return undefined;
  }

  private restoreCompressed(): VjDropReason | undefined {
    const { reader, writer } = this;
    const { bytes: out, at: start } = writer;
    const mask = reader.u8();
    const slot = mask & HAS_SLOT ? this.slots.at(reader.u8()) : this.current;
    const checksum = reader.u16();
    if (reader.failed) return 'malformed';
    if (!slot) return mask & HAS_SLOT ? 'cid_out_of_range' : 'tossed';
    const { size, tcpAt } = slot;
    if (size === 0) return 'no_context';

    writer.at += size;
    if (writer.overflowed) return 'too_large';
    copyHeader(slot.header, 0, out, start, size);
    applyDeltas(reader, mask, slot, out, start);
    if (reader.failed) return 'malformed';
    writer.payload(reader.bytes, reader.at, reader.end);
    const end = writer.at;
    if (writer.overflowed || end - start > MAX_PACKET_SIZE) return 'too_large';
    writeU16(out, start + tcpAt + Tcp.Checksum, checksum);
    writeU16(out, start + Ipv4.Length, end - start);
    writeU16(out, start + Ipv4.Checksum, ipChecksumOf(out, start, tcpAt));

    if (slot.isVerified && !hasValidTcpChecksum(out, start, start + tcpAt, end)) {
      // Each further try could pass by chance. A frame that names no slot may be another's, though.
      if (mask & HAS_SLOT) slot.size = 0;
      return 'checksum_mismatch';
    }
    slot.save(out, start, end, size, tcpAt, Ipv4.Id);
    this.current = slot;
    return undefined;
  }
}
