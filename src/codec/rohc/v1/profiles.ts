// ROHCv1: RTP, UDP and ESP (RFC 3095), IP (RFC 3843) and UDP-Lite (RFC 4019).
import { isIpv6Option } from '../../../packet/extensions.ts';
import { Esp, isIp, Udp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { rtpHeaderSize } from '../../../packet/rtp.ts';
import { FeedbackFormat } from '../feedback.ts';
import { type Profile, Stack } from '../framework/profile.ts';
import { ProfileId, type Settings } from '../options.ts';
import { V1Compressor } from './compressor.ts';
import { V1Decompressor } from './decompressor.ts';
import { COMPRESSED_LEVELS, MAX_HEADERS_SIZE, MAX_ITEMS } from './state.ts';
import { Variant } from './variant.ts';

function v1Profile(id: ProfileId, stack: Stack): Profile {
  const variant = new Variant(id, stack);
  const profile: Profile = {
    id,
    stack,
    feedbackFormat: FeedbackFormat.V1,
    accepts: (packet, settings) => accepts(variant, packet, settings),
    openCompressor: (channel, cid, predecessor, packet) =>
      new V1Compressor(profile, variant, channel, cid, predecessor, packet),
    openDecompressor: (channel, cid, previous) =>
      new V1Decompressor(profile, variant, channel, cid, previous),
  };
  return profile;
}

export const V1_PROFILES: readonly Profile[] = [
  v1Profile(ProfileId.Rtp, Stack.Rtp),
  v1Profile(ProfileId.Udp, Stack.Udp),
  v1Profile(ProfileId.Esp, Stack.Esp),
  v1Profile(ProfileId.Ip, Stack.Ip),
  v1Profile(ProfileId.RtpUdpLite, Stack.RtpUdpLite),
  v1Profile(ProfileId.UdpLite, Stack.UdpLite),
];

function accepts(variant: Variant, packet: Packet, settings: Settings): boolean {
  if (packet.levels > COMPRESSED_LEVELS && !variant.isExtended) return false;
  if (settings.rohcLib && !rohcLibDecodes(variant, packet)) return false;
  // An IR without a payload delivers no packet (RFC 3095 §5.7.7).
  let payloadAt = packet.transportAt + (variant.hasPorts ? Udp.Size : variant.isEsp ? Esp.Size : 0);
  if (variant.hasRtp) payloadAt += rtpHeaderSize(packet.bytes, payloadAt);
  if (payloadAt >= packet.end) return false;
  return (
    payloadAt - packet.start <= MAX_HEADERS_SIZE &&
    packet.firstExtension[packet.levels] <= MAX_ITEMS
  );
}

const ROHC_LIB_MAX_EXTENSIONS = 3;

function rohcLibDecodes(variant: Variant, packet: Packet): boolean {
  const { bytes, protocol, levels, transportAt } = packet;
  if (variant.isLite || levels > COMPRESSED_LEVELS) return false;
  if (isIp(protocol) || isIpv6Option(protocol)) return false;
  for (let level = 0; level < levels; level++) {
    if (packet.extensionCount(level) > ROHC_LIB_MAX_EXTENSIONS) return false;
  }
  // It has no CSRC lists.
  return !variant.hasRtp || (bytes[transportAt + Udp.Size] & 0x0f) === 0;
}
