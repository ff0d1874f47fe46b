import { Esp, Protocol, Rtp, Udp } from '../../../packet/headers.ts';
import { IpChange } from '../chain/changes.ts';
import { Stack } from '../framework/profile.ts';

/** Stands for the protocol of profile 0x0104, which takes any. */
export const ANY_PROTOCOL = -1;

/** What sets the six profiles apart: the headers that follow the IP headers. */
export class Shape {
  readonly rtp: boolean;
  readonly udpLite: boolean;
  /** UDP or UDP-Lite. */
  readonly datagram: boolean;
  readonly esp: boolean;
  /** Whether the compressor makes up the MSN, because no header has a sequence number. */
  readonly generatesMsn: boolean;
  /** Of the sequence number in the header. ESP's goes beyond the 16 bits of the MSN. */
  readonly snWidth: number;
  readonly protocol: number;
  /** The octets of those headers, CSRCs aside. */
  readonly size: number;

  constructor(stack: Stack) {
    this.rtp = stack === Stack.Rtp || stack === Stack.RtpUdpLite;
    this.udpLite = stack === Stack.UdpLite || stack === Stack.RtpUdpLite;
    this.esp = stack === Stack.Esp;
    this.datagram = !this.esp && stack !== Stack.Ip;
    this.generatesMsn = !this.rtp && !this.esp;
    this.snWidth = this.esp ? 32 : 16;
    if (this.datagram) {
      this.protocol = this.udpLite ? Protocol.UdpLite : Protocol.Udp;
      this.size = Udp.Size + (this.rtp ? Rtp.Size : 0);
    } else {
      this.protocol = this.esp ? Protocol.Esp : ANY_PROTOCOL;
      this.size = this.esp ? Esp.Size : 0;
    }
  }
}

/** What a compressor marks in its window of references, beside `Need` and `IpChange`. */
export const enum Change {
  /** The MSN did not rise by one. */
  Msn = IpChange.FirstFree,
  /** A sequential IP-ID did not move as the MSN did. */
  IdOffset = Msn << 1,
  /** The timestamp did not move as the MSN did. */
  Ts = Msn << 2,
  /** It did not even move by whole strides. */
  TsOffset = Msn << 3,
  TsStride = Msn << 4,
  TimeStride = Msn << 5,
  PayloadType = Msn << 6,
  /** RTP's padding or extension bit. */
  RtpFlags = Msn << 7,
  Csrcs = Msn << 8,
  CoverageBehavior = Msn << 9,
}

/** The fields whose ranges that window keeps. */
export const enum Tracked {
  Msn,
  IdOffset,
  Ts,
  /** The scaled timestamp less the time, for timer-based compression. */
  TsDrift,
  Count,
}
