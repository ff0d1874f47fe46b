// Where the fields of each header lie, in octets from its start.

/** Values of the IPv4 Protocol and IPv6 Next Header fields. */
export const enum Protocol {
  HopByHop = 0,
  Ipv4 = 4,
  Tcp = 6,
  Udp = 17,
  Ipv6 = 41,
  Routing = 43,
  Fragment = 44,
  Gre = 47,
  Esp = 50,
  Ah = 51,
  Mine = 55,
  DestinationOptions = 60,
  UdpLite = 136,
}

export const MAX_PACKET_SIZE = 65535;

export const enum Ipv4 {
  Tos = 1,
  Length = 2,
  Id = 4,
  Flags = 6,
  Ttl = 8,
  Protocol = 9,
  Checksum = 10,
  Source = 12,
  Destination = 16,
  Size = 20,
}

/** The first octet of an IPv4 header without options. */
export const IPV4_PLAIN = 0x45;
/** In the first octet of the IPv4 flags. */
export const DONT_FRAGMENT = 0x40;

export const enum Ipv6 {
  Length = 4,
  NextHeader = 6,
  HopLimit = 7,
  Source = 8,
  Destination = 24,
  Size = 40,
}

/** UDP-Lite is laid out alike, with its checksum coverage in place of the length. */
export const enum Udp {
  SourcePort = 0,
  DestinationPort = 2,
  Length = 4,
  Checksum = 6,
  Size = 8,
}

export const enum Rtp {
  Flags = 0,
  PayloadType = 1,
  Sn = 2,
  Ts = 4,
  Ssrc = 8,
  Size = 12,
}

export const enum RtpFlag {
  Version2 = 0x80,
  Padding = 0x20,
  Extension = 0x10,
  CsrcCount = 0x0f,
}

export const enum Esp {
  Spi = 0,
  Sn = 4,
  Size = 8,
}

/** The end of a null-encrypted ESP packet, in octets back from it (RFC 3095 §5.8.4.3). */
export const enum EspTrailer {
  PadLength = 14,
  NextHeader = 13,
  Icv = 12,
}

export const enum Ah {
  Sn = 8,
  Icv = 12,
}

export const enum GreFlag {
  Checksum = 0x80,
  Key = 0x20,
  Sn = 0x10,
}

export const enum Tcp {
  Sequence = 4,
  Acknowledgment = 8,
  DataOffset = 12,
  Flags = 13,
  Window = 14,
  Checksum = 16,
  UrgentPointer = 18,
  Size = 20,
}

export function isIp(protocol: number): boolean {
  return protocol === Protocol.Ipv4 || protocol === Protocol.Ipv6;
}

/** The EtherType of Protocol.Ipv4 or Protocol.Ipv6. */
export function etherTypeOf(protocol: number): number {
  return protocol === Protocol.Ipv4 ? 0x0800 : 0x86dd;
}
