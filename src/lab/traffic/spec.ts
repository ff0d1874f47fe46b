// How built-in traffic is asked for.

export const TRAFFIC_KINDS = ['testbed', 'g729', 'voice', 'video', 'tcp', 'tcp-acks'] as const;
export type TrafficKind = (typeof TRAFFIC_KINDS)[number];

/** `jumping` rises by irregular steps, as Linux sets it for an unconnected UDP socket. */
export const IP_ID_BEHAVIOURS = ['rising', 'constant', 'jumping', 'random'] as const;
export type IpIdBehaviour = (typeof IP_ID_BEHAVIOURS)[number];

export const MAX_FLOWS = 20_000;

export interface TrafficSpec {
  readonly kind: TrafficKind;
  /** Of all flows together. */
  readonly packets: number;
  /** Default 1. */
  readonly flows?: number;
  /** Default 4. */
  readonly ipVersion?: 4 | 6;
  /** Default `rising`. */
  readonly ipId?: IpIdBehaviour;
  /** The time between a flow's packets, or its video frames. Each kind has its own default. */
  readonly intervalMs?: number;
}

export interface TimedPacket {
  readonly atMs: number;
  readonly bytes: Uint8Array;
}
