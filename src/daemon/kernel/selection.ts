// Which of the packets that leave the link interface are taken for compression.
import { isDeepStrictEqual } from 'node:util';
import * as bpf from '../../io/bpf.ts';
import { Metadata } from '../../io/bpf.ts';
import { findInterface } from '../../io/netlink/interfaces.ts';
import type { Netlink } from '../../io/netlink/socket.ts';
import { addRedirect, removeRedirect } from '../../io/redirect.ts';
import { ETHER_TYPE_OFFSET, ETHERNET_HEADER_LENGTH, EtherType } from '../../packet/ethernet.ts';
import { SOURCE_MAC_OFFSET } from '../../packet/ethernet.ts';
import { readU16 } from '../../packet/bytes.ts';
import { Ipv4, Ipv6 } from '../../packet/headers.ts';
import type { Carrier } from '../../carrier/carrier.ts';
import type { Tunnel } from './tunnel.ts';

/** "ROHC". On every frame that the daemon sends, so that an ordinary one is not selected again. */
export const OWN_MARK = 0x524f4843;

const IP_AT = ETHERNET_HEADER_LENGTH;
const GROUP_BIT = 0x01;
const WITHOUT_ECN = 0xfc;

/** IPv6's traffic class lies this many bits up in the first 16. */
const TRAFFIC_CLASS_SHIFT = 4;
const LINK_LOCAL = { prefix: 0xfe80, mask: 0xffc0 };
const ICMPV6 = 58;
/** RFC 4861 §4: the types from Router Solicitation to Redirect. */
const NEIGHBOUR_DISCOVERY = { first: 133, last: 137 };

/** The filter on the link interface. */
export class Selection {
  private present: { program: bpf.Program; carrier: Carrier; tunnel: Tunnel } | undefined;

  constructor(private readonly netlink: Netlink) {}

  /** Leaves a filter alone that is right already. */
  update(tosValues: readonly number[], carrier: Carrier, tunnel: Tunnel): void {
    const { present } = this;
    const program = classifier(tosValues, carrier.medium.address);
    const isInPlace = present?.carrier.port === carrier.port && present.tunnel === tunnel;
    if (isInPlace && isDeepStrictEqual(program, present.program)) return;
    this.close();
    const link = this.presentName(carrier);
    if (!link || tosValues.length === 0) return;
    addRedirect(link, tunnel.name, program);
    this.present = { program, carrier, tunnel };
  }

  close(): void {
    const { present } = this;
    this.present = undefined;
    const link = present && this.presentName(present.carrier);
    if (link) removeRedirect(link, present.tunnel.name);
  }

  /** The interface may have been renamed, or have gone and taken the filter with it. */
  private presentName({ interface: link }: Carrier): string | undefined {
    return link && findInterface(this.netlink, link.index)?.name;
  }
}

/**
 * Restored packets enter the far kernel through its tunnel. So what only works on the link
 * interface itself is never selected: multicast, link-local addresses, neighbour discovery, and the
 * frames of VLANs and bridges that lie on top of the interface.
 */
function classifier(tosValues: readonly number[], mac: Uint8Array): bpf.Program {
  const ownUnicast = [
    bpf.loadMetadata(Metadata.Mark),
    bpf.ifEqual(OWN_MARK, { yes: 'leave' }),
    bpf.loadMetadata(Metadata.HasVlanTag),
    bpf.ifEqual(0, { no: 'leave' }),
    bpf.loadByte(0),
    bpf.and(GROUP_BIT),
    bpf.ifEqual(0, { no: 'leave' }),
    ...[0, 2, 4].flatMap((at) => [
      bpf.loadHalf(SOURCE_MAC_OFFSET + at),
      bpf.ifEqual(readU16(mac, at), { no: 'leave' }),
    ]),
  ];
  const ipv4 = [
    bpf.loadByte(IP_AT + Ipv4.Tos),
    bpf.and(WITHOUT_ECN),
    ...tosValues.map((tos) => bpf.ifEqual(tos, { yes: 'take' })),
    bpf.REJECT,
  ];
  const ipv6 = [
    ...[Ipv6.Source, Ipv6.Destination].flatMap((at) => [
      bpf.loadHalf(IP_AT + at),
      bpf.and(LINK_LOCAL.mask),
      bpf.ifEqual(LINK_LOCAL.prefix, { yes: 'leave' }),
    ]),
    bpf.loadByte(IP_AT + Ipv6.NextHeader),
    bpf.ifEqual(ICMPV6, { no: 'traffic class' }),
    bpf.loadByte(IP_AT + Ipv6.Size),
    bpf.ifAbove(NEIGHBOUR_DISCOVERY.last, { yes: 'traffic class' }),
    bpf.ifAbove(NEIGHBOUR_DISCOVERY.first - 1, { yes: 'leave' }),
    'traffic class',
    bpf.loadHalf(IP_AT),
    bpf.and(WITHOUT_ECN << TRAFFIC_CLASS_SHIFT),
    ...tosValues.map((tos) => bpf.ifEqual(tos << TRAFFIC_CLASS_SHIFT, { yes: 'take' })),
  ];
  return [
    ...ownUnicast,
    bpf.loadHalf(ETHER_TYPE_OFFSET),
    bpf.ifEqual(EtherType.Ipv6, { yes: 'ipv6' }),
    bpf.ifEqual(EtherType.Ipv4, { no: 'leave' }),
    ...ipv4,
    'ipv6',
    ...ipv6,
    'leave',
    bpf.REJECT,
    'take',
    bpf.ACCEPT,
  ];
}
