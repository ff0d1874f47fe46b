// Why a packet's headers did not shrink, or not all of them.
import { MAX_PACKET_LENGTH } from '../../capture/link-layer.ts';
import { readU16 } from '../../packet/bytes.ts';
import { DONT_FRAGMENT, IPV4_PLAIN, Ipv4, Protocol } from '../../packet/headers.ts';
import type { Packet } from '../../packet/packet.ts';
import { Compressor } from '../../codec/rohc/compressor.ts';
import { MAX_EXPANSION, type Options } from '../../codec/rohc/options.ts';
import { addressSizeAt, hasPorts } from './flow-identity.ts';

export type Obstacle =
  | 'context_setup'
  | 'no_context'
  | 'no_profile'
  | 'ip_only'
  | 'fragment'
  | 'ip_options'
  | 'bad_length'
  | 'not_ip'
  | 'too_long';

export type ObstacleCounts = Partial<Record<Obstacle, number>>;

/** What the link made of a packet. */
export interface Outcome {
  carried: boolean;
  headerBytesIn: number;
  headerBytesOut: number;
}

export class Obstacles {
  readonly counts: ObstacleCounts = {};
  /** Its contexts expire between any two packets, so it never lacks one. */
  private readonly unhindered: Compressor;
  private readonly scratch = new Uint8Array(MAX_PACKET_LENGTH + MAX_EXPANSION);

  constructor(options: Options) {
    this.unhindered = new Compressor({
      ...options,
      cid: 'small',
      maxCid: undefined,
      idleTimeoutMs: 1,
    });
  }

  note(packet: Packet, outcome: Outcome): void {
    const obstacle = this.obstacleOf(packet, outcome);
    if (obstacle) this.counts[obstacle] = (this.counts[obstacle] ?? 0) + 1;
  }

  private obstacleOf(packet: Packet, outcome: Outcome): Obstacle | undefined {
    const { carried, headerBytesIn, headerBytesOut } = outcome;
    if (!carried) return 'too_long';
    if (packet.levels === 0) return flawOf(packet.bytes);
    if (headerBytesIn === 0) return this.hasProfile(packet.bytes) ? 'no_context' : 'no_profile';
    if (packet.protocol === Protocol.Fragment) return 'fragment';
    if (headerBytesOut >= headerBytesIn) return 'context_setup';
    return hasPorts(packet) && headerBytesIn <= packet.transportAt ? 'ip_only' : undefined;
  }

  private hasProfile(bytes: Uint8Array): boolean {
    const { stats } = this.unhindered;
    const before = stats.headerBytesIn;
    this.unhindered.compress(bytes, this.scratch, stats.packets);
    return stats.headerBytesIn > before;
  }
}

/** Of a packet whose first header ROHC cannot restore. */
function flawOf(bytes: Uint8Array): Obstacle {
  const addressSize = addressSizeAt(bytes, 0);
  if (addressSize === 0 || bytes[0] < IPV4_PLAIN) return 'not_ip';
  if (addressSize === 16 || readU16(bytes, Ipv4.Length) !== bytes.length) return 'bad_length';
  if ((readU16(bytes, Ipv4.Flags) & ~(DONT_FRAGMENT << 8)) !== 0) return 'fragment';
  return bytes[0] === IPV4_PLAIN ? 'not_ip' : 'ip_options';
}
