import { IpChange } from '../chain/changes.ts';

/** The fields whose ranges the compressor's window keeps. */
export const enum Tracked {
  Msn,
  SeqNumber,
  AckNumber,
  Window,
  IpIdOffset,
  Tsval,
  Tsecho,
  Count,
}

/** What else may differ between the references of that window, beside `Need` and `IpChange`. */
export const enum Change {
  /** Marked for rohc-lib alone, which repeats the last ACK and URG where a format has neither. */
  AckOrUrgFlag = IpChange.FirstFree,
  UrgPtr = AckOrUrgFlag << 1,
  AckStride = AckOrUrgFlag << 2,
  EcnUsed = AckOrUrgFlag << 3,
  /** TCP's two, or its reserved bits. */
  EcnFlags = AckOrUrgFlag << 4,
  /** The payload size or the residue, on which the scaled sequence number depends. */
  SeqScaling = AckOrUrgFlag << 5,
  AckResidue = AckOrUrgFlag << 6,
  /** Which options there are, or a part of one that has no irregular form. */
  List = AckOrUrgFlag << 7,
  /** Timestamps have come after a packet without them. */
  Timestamps = AckOrUrgFlag << 8,
  SackBlocks = AckOrUrgFlag << 9,
  GenericContents = AckOrUrgFlag << 10,
  /** Tracked fields. While one stands still, as most do, its ranges need not be looked at. */
  SeqNumber = AckOrUrgFlag << 11,
  AckNumber = AckOrUrgFlag << 12,
  Window = AckOrUrgFlag << 13,
  IpIdOffset = AckOrUrgFlag << 14,
}

export const enum Changes {
  /** The irregular chain carries these while ecn_used is set. */
  Ecn = IpChange.Ecn | IpChange.OuterTos | Change.EcnFlags,
  /** These need seq_8, rnd_8 or co_common. */
  Extended = Change.EcnUsed | Change.List,
  /** These need co_common. */
  Common = IpChange.Dscp |
    IpChange.Ttl |
    IpChange.Df |
    IpChange.IdBehavior |
    IpChange.OuterTtl |
    Change.AckOrUrgFlag |
    Change.UrgPtr |
    Change.AckStride,
}
