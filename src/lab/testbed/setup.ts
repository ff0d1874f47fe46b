// What a run of the testbed is given.
import type { ChannelModel } from '../channel.ts';

export const BRIDGE_KINDS = ['netem', 'built-in'] as const;
export type BridgeKind = (typeof BRIDGE_KINDS)[number];

/** The built-in traffic that a UDP socket can send. */
export const TESTBED_TRAFFIC = ['testbed', 'g729', 'voice', 'video'] as const;

/** Every packet is kept four times over until its run has been counted. */
export const MAX_PACKETS = 200_000;

/** Each has two sockets in this process, which is often allowed 1024 files. */
export const MAX_FLOWS = 256;

export interface Traffic {
  readonly kind: (typeof TESTBED_TRAFFIC)[number];
  /** Of all flows together. */
  readonly packets: number;
  readonly flows: number;
  readonly intervalMs?: number;
  /** Whether as much goes back. Only what goes forward is counted. */
  readonly twoWay?: boolean;
}

/** Sections of both daemons' configuration, with only the keys that differ from the defaults. */
export type DaemonSettings = Readonly<Record<'rohc' | 'link', Readonly<Record<string, unknown>>>>;

/** Times are the experiment's own, which pass `speed` times as fast as real ones. */
export interface Setup {
  readonly bridge: BridgeKind;
  readonly speed: number;
  readonly traffic: Traffic;
  readonly forward: ChannelModel;
  readonly reverse: ChannelModel;
  /** Left out for ordinary IP over the same link. */
  readonly daemons?: DaemonSettings;
}
