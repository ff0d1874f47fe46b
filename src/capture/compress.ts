// A capture's IP packets as one ROHC channel, in frames that Wireshark decodes.
import { writeU16 } from '../packet/bytes.ts';
import type { Compressor } from '../codec/rohc/compressor.ts';
import { MAX_EXPANSION, type Options } from '../codec/rohc/options.ts';
import type { Conversion } from './conversion.ts';
import { CaptureClock, type Frame, LinkType } from './frame.ts';
import { EtherType, ipPacketOf, MAX_PACKET_LENGTH, type SkipReason } from './link-layer.ts';
import { PcapWriter } from './pcap.ts';
import { PerfectChannel } from './perfect-channel.ts';

/** To 02:00:00:00:00:02 from 02:00:00:00:00:01, which are locally administered. */
const ADDRESSES = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1];
const ROHC_AT = ADDRESSES.length + 2;

export class CaptureCompression implements Conversion {
  readonly output = new PcapWriter(LinkType.Ethernet);
  readonly compressor: Compressor;
  private readonly channel: PerfectChannel;
  private readonly clock = new CaptureClock();
  private readonly frame = new Uint8Array(ROHC_AT + MAX_PACKET_LENGTH + MAX_EXPANSION);

  constructor(options: Options) {
    this.channel = new PerfectChannel(options);
    this.compressor = this.channel.compressor;
    this.frame.set(ADDRESSES);
    writeU16(this.frame, ADDRESSES.length, EtherType.Rohc);
  }

  take(captured: Frame): SkipReason | undefined {
    const packet = ipPacketOf(captured);
    if (typeof packet === 'string') return packet;
    const end = this.channel.send(packet, this.frame, this.clock.advanceTo(captured), ROHC_AT);
    this.output.add(captured, this.frame.subarray(0, end));
    return undefined;
  }
}
