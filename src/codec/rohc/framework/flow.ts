import type { FlowSummary } from '../../scheme.ts';
import { modeName } from '../options.ts';
import type { CompressorState } from './compressor-window.ts';
import { describeKey, type FlowKey } from './flow-key.ts';
import type { CompressorContext } from './profile.ts';
import type { RtpProbe } from './rtp-probe.ts';

/** A flow that has a context. */
export interface FlowInfo extends FlowSummary {
  state: CompressorState;
}

/** What may serve a flow's packets in place of its context: the fast path for steady flows. */
export interface FastPath {
  /** Brings the flow and its context up to date. */
  settle(flow: Flow): void;
  /** The flow has ended. */
  forget(flow: Flow): void;
}

/** A small integer, which V8 stores in place. */
const NO_SILENCE = 2 ** 30 - 1;

export class Flow {
  readonly hash: number;
  readonly key: readonly number[];
  /** The next flow in the same bucket of the table. */
  next: Flow | undefined = undefined;
  /** That of its context, a cache miss nearer. */
  readonly bulk: object | undefined;

  packets = 0;
  headerBytesIn = 0;
  headerBytesOut = 0;
  lastHeaderBytes = 0;
  lastUsedMs: number;
  /** `packets` as of its first long silence. */
  packetsAtSilence = NO_SILENCE;

  /** Whether the decompressor has refused it, so that it travels uncompressed. */
  rejected = false;
  /** What is known of RTP streams among its packets. */
  probe: RtpProbe | undefined = undefined;
  fastPath: FastPath | undefined = undefined;

  constructor(
    readonly cid: number,
    key: FlowKey,
    readonly context: CompressorContext,
    readonly openedMs: number,
  ) {
    this.lastUsedMs = openedMs;
    this.hash = key.hash;
    this.bulk = context.bulk;
    this.key = key.copy();
  }

  /** Itself, with whatever the fast path has served counted in. */
  settled(): this {
    this.fastPath?.settle(this);
    return this;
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
