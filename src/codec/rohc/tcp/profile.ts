// Profile 0x0006, ROHC-TCP (RFC 6846).
import { Tcp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { ChainVariant } from '../chain/changes.ts';
import { canChain } from '../chain/limits.ts';
import { FeedbackFormat } from '../feedback.ts';
import { type Profile, Stack } from '../framework/profile.ts';
import { ProfileId, type Settings } from '../options.ts';
import { TcpCompressor } from './compressor.ts';
import { TcpDecompressor } from './decompressor.ts';
import { tcpHeaderSize } from './header.ts';
import { OptionList } from './options/list.ts';

const options = new OptionList();

function accepts(packet: Packet, { rohcLib }: Settings): boolean {
  const { bytes, transportAt } = packet;
  const optionsAt = transportAt + Tcp.Size;
  const payloadAt = transportAt + tcpHeaderSize(bytes, transportAt);
  return (
    payloadAt >= optionsAt &&
    payloadAt <= packet.transportEnd &&
    canChain(packet, ChainVariant.Tcp, rohcLib) &&
    options.parse(bytes, optionsAt, payloadAt, rohcLib)
  );
}

export const TCP: Profile = {
  id: ProfileId.Tcp,
  stack: Stack.Tcp,
  feedbackFormat: FeedbackFormat.Tcp,
  accepts,
  openCompressor: (channel, cid, predecessor, packet) =>
    new TcpCompressor(TCP, channel, cid, predecessor, packet),
  openDecompressor: (channel, cid) => new TcpDecompressor(TCP, channel, cid),
};
