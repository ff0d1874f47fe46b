// The constants of docs/wire-format.md. A frame is a body inside optional envelopes:
//
//   [seal] [group header] [guard] body
//
// Each part starts with an octet that says what it is, except for a bare packet, which the
// medium's header or the envelope before it announces.

export const WIRE_VERSION = 1;

export const enum FirstOctet {
  Control = 0x00,
  /** From 1 to here: the length of a compressed packet. */
  MaxShort = 45,
  /** 01Bsssll: whether a bare packet follows, the low bits of the session's seed, and the class. */
  Lane = 0x40,
  LaneBare = 0x20,
  /** 10nnnnnn: n + 1 compressed packets. */
  Bundle = 0x80,
  Uncompressed = 0xc0,
  Ethernet = 0xc1,
  Group = 0xc2,
  /** A compressed packet to the end of the frame, where nothing else can announce a bare one. */
  Long = 0xc3,
  /** 11001ssB: the scope, and whether a bare packet follows. */
  Seal = 0xc8,
  SealBare = 0x01,
  /** 11010CFL: see FragmentFlag. */
  Fragment = 0xd0,
  /** Tells a seal and a fragment from their flags. */
  TypeMask = 0xf8,
  /** 111Bssss: whether a bare packet follows, and the top of the sequence number. */
  Guard = 0xe0,
  GuardBare = 0x10,
}

export function laneOctet(trafficClass: number, guardSeed: number): number {
  return FirstOctet.Lane | ((guardSeed & 7) << 2) | trafficClass;
}

export const MAX_BUNDLE_PACKETS = 64;
/** In a bundle, a length below this takes one octet; others take two, with the top bit set. */
export const LONG_ENTRY = 0x80;
export const MAX_ENTRY_LENGTH = 0x7fff;

export const CHECK_LENGTH = 2;

/** Type and length, before an uncompressed packet or an Ethernet frame. A check follows it. */
export const VERBATIM_HEADER_LENGTH = 3;

export const enum FragmentFlag {
  Last = 1,
  First = 2,
  Control = 4,
}
/** Type and length. Other fragments have only the type. */
export const LAST_FRAGMENT_HEADER = 3;
/** The CRC after what is cut into fragments. */
export const UNIT_CHECK = 4;

/** Type and epoch. */
export const GROUP_HEADER_LENGTH = 3;

export const GUARD_LENGTH = 5;
export const SEQUENCE_MASK = 0xfff;
export const enum GuardOffset {
  HeaderCheck = 2,
  FrameCheck = 3,
}

/** An instance and a serial number. */
export const ID_LENGTH = 10;

export const enum ControlOffset {
  Version = 1,
  Length = 2,
  Code = 3,
  Identifier = 4,
  Sender = 5,
  Receiver = 15,
  Options = 25,
}

/** What a seal's tag is bound to, which decides how a replay is recognised. */
export const enum Scope {
  None = -1,
  Control = 0,
  Session = 1,
  Group = 2,
  Stamped = 3,
}

export const TAG_LENGTH = 10;
export const ORIGIN_LENGTH = 4;
export const enum SealOffset {
  Tag = 1,
  CounterLow = 11,
  // These two only in the stamped scope.
  CounterHigh = 15,
  Origin = 19,
}

export function sealLength(scope: Scope): number {
  return scope === Scope.Stamped ? SealOffset.Origin + ORIGIN_LENGTH : SealOffset.CounterHigh;
}
