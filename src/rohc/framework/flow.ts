import { type Mode, modeName } from '../options.ts';
import { describeKey, type Endpoints, type FlowKey } from './flow-key.ts';
import type { CompressorContext, CompressorState } from './profile.ts';
import type { RtpProbe } from './rtp-detection.ts';

/** A flow that has a context. */
export interface FlowInfo extends Endpoints {
  cid: number;
  profile: number;
  state: CompressorState;
  mode: Mode;
  packets: number;
  headerBytesIn: number;
  headerBytesOut: number;
  /** The size of the last compressed header. */
  lastHeaderBytes: number;
  lastUsedMs: number;
}

export class Flow {
  readonly hash: number;
  readonly key: Int32Array;
  /** The next flow in the same bucket of the table. */
  next: Flow | undefined = undefined;

  packets = 0;
  headerBytesIn = 0;
  headerBytesOut = 0;
  lastHeaderBytes = 0;

  /** Whether the decompressor has refused it, so that it travels uncompressed. */
  rejected = false;
  /** What is known of RTP streams among its packets. */
  probe: RtpProbe | undefined = undefined;

  constructor(
    readonly cid: number,
    key: FlowKey,
    readonly context: CompressorContext,
    public lastUsedMs: number,
  ) {
    this.hash = key.hash;
    this.key = key.words.slice(0, key.length);
  }

  describe(): FlowInfo {
    const { cid, context, packets, headerBytesIn, headerBytesOut, lastHeaderBytes } = this;
    return {
      cid,
      profile: context.profile.id,
      state: context.state,
      mode: modeName(context.mode),
      ...describeKey(this.key),
      packets,
      headerBytesIn,
      headerBytesOut,
      lastHeaderBytes,
      lastUsedMs: this.lastUsedMs,
    };
  }
}
