import { Need } from '../framework/compressor-window.ts';

/** Whose chain items: RFC 6846 §8.2 or RFC 5225 §6.8.2.4. They differ in a few bits. */
export const enum ChainVariant {
  Tcp,
  V2,
}

/** What a chain marks in a window of references, beside `Need.Static` and `Need.Dynamic`. */
export const enum IpChange {
  Dscp = Need.FirstFree,
  Ecn = Dscp << 1,
  Ttl = Dscp << 2,
  Df = Dscp << 3,
  IdBehavior = Dscp << 4,
  /** In any header but the innermost. */
  OuterTos = Dscp << 5,
  OuterTtl = Dscp << 6,
  /** A GRE or AH sequence number rose by more than one. The irregular chain sees to it. */
  SnJump = Dscp << 7,
  /** Where a profile's own bits start. */
  FirstFree = Dscp << 8,
}
