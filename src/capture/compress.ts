// A capture's IP packets as one ROHC channel, in frames that Wireshark decodes.
import { writeU16 } from '../packet/bytes.ts';
import { Compressor } from '../rohc/compressor.ts';
import { Decompressor } from '../rohc/decompressor.ts';
import { MAX_EXPANSION, type Options } from '../rohc/options.ts';
import type { Conversion } from './conversion.ts';
import { CaptureClock, type Frame, LinkType } from './frame.ts';
import { EtherType, ipPacketOf, MAX_PACKET_LENGTH, type SkipReason } from './link-layer.ts';
import { PcapWriter } from './pcap.ts';

/** To 02:00:00:00:00:02 from 02:00:00:00:00:01, which are locally administered. */
const ADDRESSES = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1];
const ROHC_AT = ADDRESSES.length + 2;

export class CaptureCompression implements Conversion {
  readonly output = new PcapWriter(LinkType.Ethernet);
  readonly compressor: Compressor;
  /** The far end of a perfect link, there to give feedback in the modes that use it. */
  private readonly farEnd: Decompressor | undefined;
  private readonly clock = new CaptureClock();
  private readonly frame = new Uint8Array(ROHC_AT + MAX_PACKET_LENGTH + MAX_EXPANSION);
  private readonly scratch = new Uint8Array(MAX_PACKET_LENGTH);

  constructor(options: Options) {
    this.compressor = new Compressor(options);
    this.farEnd = (options.mode ?? 'u') === 'u' ? undefined : new Decompressor(options);
    this.frame.set(ADDRESSES);
    writeU16(this.frame, ADDRESSES.length, EtherType.Rohc);
  }

  take(captured: Frame): SkipReason | undefined {
    const packet = ipPacketOf(captured);
    if (typeof packet === 'string') return packet;
    const { compressor, farEnd, frame, scratch } = this;
    const nowMs = this.clock.advanceTo(captured);
    const end = ROHC_AT + compressor.compress(packet, frame, nowMs, 0, packet.length, ROHC_AT);
    this.output.add(captured, frame.subarray(0, end));
    if (farEnd) {
      farEnd.decompress(frame, scratch, nowMs, ROHC_AT, end);
      const length = farEnd.takeFeedback(scratch);
      if (length > 0) compressor.receiveFeedback(scratch, nowMs, 0, length);
    }
    return undefined;
  }
}
