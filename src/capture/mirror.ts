// Mirror ports send copies of frames inside IP packets: in ERSPAN (draft-foschiano-erspan), or TZSP.
import { readU16 } from '../packet/bytes.ts';
import { extensionSize } from '../packet/extensions.ts';
import { GreFlag, Protocol, Udp } from '../packet/headers.ts';
import { LinkType } from './frame.ts';

/** Where the copy begins in an IP packet's payload, and what it is. */
export interface Copy {
  readonly at: number;
  readonly linkType: number;
}

export function copyIn(protocol: number, payload: Uint8Array): Copy | undefined {
  let copy: Copy | undefined;
  if (protocol === Protocol.Gre) copy = erspan(payload);
  else if (protocol === Protocol.Udp) copy = tzsp(payload);
  return copy && copy.at < payload.length ? copy : undefined;
}

const ERSPAN_1_OR_2 = 0x88be;
const ERSPAN_3 = 0x22eb;

/** By type III's frame type. */
const ERSPAN_CONTENTS = [LinkType.Ethernet, undefined, LinkType.Raw];

function erspan(gre: Uint8Array): Copy | undefined {
  const type = readU16(gre, 2);
  const at = extensionSize(Protocol.Gre, gre[0]);
  // Type I has neither a sequence number nor a header.
  if (type === ERSPAN_1_OR_2) {
    return { at: gre[0] & GreFlag.Sn ? at + 8 : at, linkType: LinkType.Ethernet };
  }
  if (type !== ERSPAN_3) return undefined;
  const linkType = ERSPAN_CONTENTS[(gre[at + 10] >> 2) & 0x1f];
  const hasSubheader = gre[at + 11] & 1;
  return linkType === undefined ? undefined : { at: at + (hasSubheader ? 20 : 12), linkType };
}

const TZSP_PORT = 37_008;
/** Version 1, of a packet that was received or is to be sent. */
const TZSP_STARTS = [0x0100, 0x0101];
const TZSP_PADDING = 0;
const TZSP_END = 1;

/** Ethernet, PPP, 802.11, Prism, radiotap and AVS. */
const TZSP_CONTENTS: Partial<Record<number, number>> = {
  1: LinkType.Ethernet,
  4: 9,
  18: 105,
  119: 119,
  126: LinkType.Radiotap,
  127: 163,
};

/** version(1) type(1) contents(2) tags, each: type(1) length(1) value */
function tzsp(udp: Uint8Array): Copy | undefined {
  const ports = [readU16(udp, Udp.SourcePort), readU16(udp, Udp.DestinationPort)];
  if (!ports.includes(TZSP_PORT) || !TZSP_STARTS.includes(readU16(udp, Udp.Size))) return undefined;
  const linkType = TZSP_CONTENTS[readU16(udp, Udp.Size + 2)];
  let at = Udp.Size + 4;
  while (at < udp.length && udp[at] !== TZSP_END)
    at += udp[at] === TZSP_PADDING ? 1 : 2 + udp[at + 1];
  return linkType === undefined ? undefined : { at: at + 1, linkType };
}
