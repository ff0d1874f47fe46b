// The ROHCv2 profiles (RFC 5225): one implementation, told apart by a Shape.
import type { Packet } from '../../../packet/packet.ts';
import { ChainVariant } from '../chain/changes.ts';
import { canChain } from '../chain/limits.ts';
import { FeedbackFormat } from '../feedback.ts';
import {
  type CompressorChannel,
  type CompressorContext,
  type DecompressorChannel,
  type DecompressorContext,
  type Predecessor,
  type Profile,
  Stack,
} from '../framework/profile.ts';
import { ProfileId, type Settings } from '../options.ts';
import { V2Compressor } from './compressor.ts';
import { V2Decompressor } from './decompressor.ts';
import { Shape } from './shape.ts';

class V2Profile implements Profile {
  readonly feedbackFormat = FeedbackFormat.V2;
  private readonly shape: Shape;

  constructor(
    readonly id: ProfileId,
    readonly stack: Stack,
  ) {
    this.shape = new Shape(stack);
  }

  accepts(packet: Packet, { rohcLib }: Settings): boolean {
    // rohc-lib has no UDP-Lite. Of RTP it reads only IR and co_repair, which are longer than
    // profile 0x0102 and the RTP header together.
    if (rohcLib && (this.shape.udpLite || this.shape.rtp)) return false;
    return canChain(packet, ChainVariant.V2, rohcLib);
  }

  openCompressor(
    channel: CompressorChannel,
    cid: number,
    predecessor: Predecessor | undefined,
    packet: Packet,
  ): CompressorContext {
    return new V2Compressor(this, this.shape, channel, cid, predecessor, packet);
  }

  openDecompressor(channel: DecompressorChannel, cid: number): DecompressorContext {
    return new V2Decompressor(this, this.shape, channel, cid);
  }
}

export const V2_PROFILES: readonly Profile[] = [
  new V2Profile(ProfileId.V2Rtp, Stack.Rtp),
  new V2Profile(ProfileId.V2Udp, Stack.Udp),
  new V2Profile(ProfileId.V2Esp, Stack.Esp),
  new V2Profile(ProfileId.V2Ip, Stack.Ip),
  new V2Profile(ProfileId.V2RtpUdpLite, Stack.RtpUdpLite),
  new V2Profile(ProfileId.V2UdpLite, Stack.UdpLite),
];
