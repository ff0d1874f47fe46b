// Which stacks of IP headers a chain can hold.
import { isIpv6Option } from '../../../packet/extensions.ts';
import { Protocol } from '../../../packet/headers.ts';
import { MAX_EXTENSIONS, type Packet } from '../../../packet/packet.ts';
import { ChainVariant } from './changes.ts';
import { isRestorableExtension } from './extension-types.ts';

/** The octets of all IP and extension headers of a packet. This bounds a context's memory. */
export const MAX_CHAIN_SIZE = 4096;
/** So does this, over all levels: the smallest extension header takes far more than its 8 octets. */
export const MAX_CHAIN_EXTENSIONS = MAX_EXTENSIONS;

const ROHC_LIB_LEVELS = 2;
const ROHC_LIB_TCP_EXTENSIONS = 3;
const ROHC_LIB_EXTENSION_SIZE = 40;

/** Whether a static chain has an item for a header of this type after an IP header. */
export function hasChainItem(type: number, variant: ChainVariant, rohcLib: boolean): boolean {
  if (rohcLib) return variant === ChainVariant.Tcp && isIpv6Option(type);
  return (
    isIpv6Option(type) || type === Protocol.Gre || type === Protocol.Ah || type === Protocol.Mine
  );
}

/** Whether a chain restores the IP and extension headers of `packet` exactly. */
export function canChain(packet: Packet, variant: ChainVariant, rohcLib: boolean): boolean {
  if (packet.inNullEsp || (rohcLib && packet.levels > ROHC_LIB_LEVELS)) return false;
  // Nothing can end a static chain before such a header, which here is part of the payload.
  if (hasChainItem(packet.protocol, variant, rohcLib)) return false;
  return !packet.hasExtensions || canChainExtensions(packet, variant, rohcLib);
}

function canChainExtensions(packet: Packet, variant: ChainVariant, rohcLib: boolean): boolean {
  const { bytes, extensionType, extensionAt, extensionSize } = packet;
  const count = packet.firstExtension[packet.levels];
  if (count > MAX_CHAIN_EXTENSIONS) return false;
  for (let level = 0; rohcLib && level < packet.levels; level++) {
    if (packet.extensionCount(level) > ROHC_LIB_TCP_EXTENSIONS) return false;
  }
  for (let i = 0; i < count; i++) {
    const type = extensionType[i];
    if (!hasChainItem(type, variant, rohcLib)) return false;
    if (rohcLib && extensionSize[i] > ROHC_LIB_EXTENSION_SIZE) return false;
    if (!isRestorableExtension(type, bytes, extensionAt[i], extensionSize[i], variant))
      return false;
  }
  return packet.transportAt - packet.start <= MAX_CHAIN_SIZE;
}
