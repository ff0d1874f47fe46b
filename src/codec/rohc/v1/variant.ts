import { Stack } from '../framework/profile.ts';

/** How one profile of RFC 3095, RFC 3843 or RFC 4019 differs from the others. */
export class Variant {
  readonly hasRtp: boolean;
  /** UDP or UDP-Lite. */
  readonly hasPorts: boolean;
  readonly isLite: boolean;
  readonly isEsp: boolean;
  /** Whether the compressor makes the sequence number up, for want of one in the headers. */
  readonly generatesSn: boolean;
  readonly snWidth: number;
  /** Whether it has the additions of RFC 3843: SID, any number of IP headers, mode refusal. */
  readonly isExtended: boolean;

  constructor(
    readonly id: number,
    readonly stack: Stack,
  ) {
    this.hasRtp = stack === Stack.Rtp || stack === Stack.RtpUdpLite;
    this.isLite = stack === Stack.UdpLite || stack === Stack.RtpUdpLite;
    this.isEsp = stack === Stack.Esp;
    this.hasPorts = stack !== Stack.Ip && !this.isEsp;
    this.generatesSn = !this.hasRtp && !this.isEsp;
    this.snWidth = this.isEsp ? 32 : 16;
    this.isExtended = this.isLite || stack === Stack.Ip;
  }

  /** The p for k bits of sequence number (RFC 3095 §5.7, §5.11). */
  snLsbOffset(k: number): number {
    if (this.generatesSn) return -1;
    return k <= 4 ? 1 : (1 << (k - 5)) - 1;
  }
}

/** The p for k bits of timestamp (RFC 4815 §4.3). */
export function tsLsbOffset(k: number, timerBased: boolean): number {
  if (k >= 32) return 0;
  return (1 << (k - (timerBased ? 1 : 2))) - 1;
}
