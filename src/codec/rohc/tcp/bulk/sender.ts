// One flow on the compressor's fast path (see state.ts).
import { behaviorOfStep, IpIdBehavior } from '../../encoding/ip-id.ts';
import { Spread } from '../../encoding/lsb.ts';
import { sdvlSizeAt } from '../../encoding/sdvl.ts';
import { Change, Tracked } from '../changes.ts';
import { Distances, MAX_IP_ID_JUMP } from '../distances.ts';
import type { TcpHeader } from '../header.ts';
import type { MsnWindow } from '../msn.ts';
import { encodeTsLsb, fitsTsLsb } from '../options/timestamp.ts';
import { type AckStrideTracker, sharesResidue } from '../scaling.ts';
import { writeCoCommon } from './co-common.ts';
import { FastPathState, Shape } from './state.ts';
import { writeRandom } from './random.ts';
import { Declined, Segment } from './segment.ts';
import { writeSequential } from './sequential.ts';

/** The changes that the fast path can deal with. */
const ROUTINE =
  Change.SeqNumber |
  Change.AckNumber |
  Change.Window |
  Change.IpIdOffset |
  Change.SeqScaling |
  Change.AckResidue |
  Change.AckStride;

/** A rise is below 2 to this power. So many of them stay within what a timestamp's low bits reach. */
const RISE_BITS = 16;
const MAX_RISES = 1 << 12;

// One packet is compressed at a time, so all flows share these.
const segment = new Segment();
const distances = new Distances();
const tsvalSpread = new Spread(32);
const tsechoSpread = new Spread(32);

export class BulkSender extends FastPathState {
  payloadSize = 0;
  /** The IP-ID less the MSN. */
  ipIdOffset = 0;
  /** How the IP-ID moves, which is not always how it is sent. */
  idMotion = IpIdBehavior.Random;
  /** The last references, of which none has a number below that of the one before. */
  private rising = 0;
  /** `msnWindow.sent` as of the numbers that it holds. */
  private lastSent = 0;

  constructor(
    private readonly msnWindow: MsnWindow,
    private readonly ackStrides: AckStrideTracker,
    private readonly firstMsn: number,
    private readonly secure: boolean,
    private readonly cidPrefix: number,
  ) {
    super();
  }

  /** Takes the numbers of a packet that has gone the plain way, before `open` does. */
  follow({ seqNumber, ackNumber }: TcpHeader, tsval: number, tsecho: number): void {
    const rises =
      this.lastSent === this.msnWindow.sent - 1 &&
      this.risesTo(seqNumber, ackNumber, tsval, tsecho);
    this.rising = rises ? Math.min(this.rising, MAX_RISES) + 1 : 1;
    this.lastSent = this.msnWindow.sent;
    this.seqNumber = seqNumber;
    this.ackNumber = ackNumber;
    this.tsval = tsval;
    this.tsecho = tsecho;
  }

  /**
   * Writes at `to` the compressed header of the packet at `at`, makes it a reference, and returns
   * where it ends. Or else it returns 0 and has changed nothing but the octets at `to`.
   */
  compress(view: DataView, at: number, length: number, to: number, nowMs: number): number {
    const { msnWindow, shape } = this;
    if (shape === 0 || length < this.size || !this.parse(view, at, length, segment)) return 0;
    if (msnWindow.unsure & ~ROUTINE || !msnWindow.isRoutine(nowMs)) return 0;
    if (!(shape & Shape.Ipv6) && !this.keepsIdBehavior(segment.id)) return 0;
    segment.msn = (this.msn + 1) & 0xffff;
    const ipIdOffset = shape & Shape.Ipv6 ? 0 : (segment.id - segment.msn) & 0xffff;
    const changes = this.changes(ipIdOffset);
    const ackStep = (segment.ackNumber - this.ackNumber) | 0;
    const showsStride =
      ackStep !== 0 &&
      !(changes & (Change.SeqNumber | Change.Window)) &&
      !this.ackStrides.expects(ackStep);
    if (showsStride && this.ackStrides.mayChangeWith(ackStep)) return 0;

    const unsure = msnWindow.unsure | changes;
    const { seqNumber, ackNumber, tsval, tsecho } = segment;
    const rising = this.risesTo(seqNumber, ackNumber, tsval, tsecho) ? this.rising : 0;
    const { outstanding } = msnWindow;
    if (outstanding <= rising && outstanding <= MAX_RISES) this.measureFromEnds();
    else if (!this.measureEach(unsure)) return 0;
    const hasOffset = (shape & Shape.IdRises) !== 0;
    distances.measureRest(msnWindow, unsure, segment.window, ipIdOffset, hasOffset);
    const end = this.writeHeader(view, to, unsure);
    if (end === 0) return 0;

    if (showsStride) this.ackStrides.observe(ackStep);
    if (rising <= MAX_RISES) this.rising = rising + 1;
    this.record(ipIdOffset, changes);
    return end;
  }

  /** Whether `Outgoing` would go on sending the IP-ID as it has. */
  private keepsIdBehavior(id: number): boolean {
    const { idMotion, id: last } = this;
    if (idMotion === IpIdBehavior.Constant) return id === 0;
    if (idMotion === IpIdBehavior.Sequential) {
      const isSent = (this.shape & Shape.IdIsSent) !== 0;
      return ((id - last - 1) & 0xffff) <= MAX_IP_ID_JUMP && this.msnWindow.hasBacklog === isSent;
    }
    return id === last ? id !== 0 : behaviorOfStep(id, last, 1, MAX_IP_ID_JUMP) === idMotion;
  }

  private changes(ipIdOffset: number): number {
    const { seqNumber, ackNumber, payloadSize } = segment;
    let changes = ipIdOffset === this.ipIdOffset ? 0 : Change.IpIdOffset;
    if (seqNumber !== this.seqNumber) changes |= Change.SeqNumber;
    if (segment.window !== this.window) changes |= Change.Window;
    if (
      payloadSize !== this.payloadSize ||
      !sharesResidue(seqNumber, this.seqNumber, payloadSize)
    ) {
      changes |= Change.SeqScaling;
    }
    if (ackNumber === this.ackNumber) return changes;
    if (!sharesResidue(ackNumber, this.ackNumber, this.ackStride)) changes |= Change.AckResidue;
    return changes | Change.AckNumber;
  }

  private risesTo(seqNumber: number, ackNumber: number, tsval: number, tsecho: number): boolean {
    const steps =
      (seqNumber - this.seqNumber) |
      (ackNumber - this.ackNumber) |
      (tsval - this.tsval) |
      (tsecho - this.tsecho);
    return steps >> RISE_BITS === 0;
  }

  /** Where numbers have only risen, the newest reference is nearest and the oldest farthest. */
  private measureFromEnds(): void {
    const { msnWindow: window } = this;
    const { oldest } = window;
    const { seqNumber, ackNumber, tsval, tsecho } = segment;
    span(distances.seqNumber, seqNumber, this.seqNumber, window.valueAt(oldest, Tracked.SeqNumber));
    span(distances.ackNumber, ackNumber, this.ackNumber, window.valueAt(oldest, Tracked.AckNumber));
    span(tsvalSpread, tsval, this.tsval, window.valueAt(oldest, Tracked.Tsval));
    span(tsechoSpread, tsecho, this.tsecho, window.valueAt(oldest, Tracked.Tsecho));
  }

  /** Returns whether any timestamps can go in the irregular chain. */
  private measureEach(unsure: number): boolean {
    const { msnWindow } = this;
    distances.measureNumbers(msnWindow, unsure, segment.seqNumber, segment.ackNumber);
    if (!(this.shape & Shape.Timestamps)) return true;
    msnWindow.measure(Tracked.Tsval, segment.tsval, tsvalSpread);
    msnWindow.measure(Tracked.Tsecho, segment.tsecho, tsechoSpread);
    return fitsTsLsb(tsvalSpread) && fitsTsLsb(tsechoSpread);
  }

  /** A base header and the irregular chain. Returns where they end, or 0. */
  private writeHeader(view: DataView, start: number, unsure: number): number {
    const { shape, cidPrefix } = this;
    segment.crcs = this.crcsOf(segment);
    segment.ackStride = this.ackStride;
    let at: number = Declined.ToCoCommon;
    if (!(unsure & Change.AckStride)) {
      at =
        shape & Shape.IdRises
          ? writeSequential(view, start, cidPrefix, segment, distances, unsure)
          : writeRandom(view, start, cidPrefix, segment, distances, unsure);
    }
    if (at === Declined.ToPlainPath) return 0;
    if (at === Declined.ToCoCommon) {
      at = writeCoCommon(view, start, cidPrefix, segment, distances, unsure, this);
    }
    // Of each store, the next overwrites what is too much.
    view.setUint16(at, segment.id);
    at += shape & Shape.IdIsSent ? 2 : 0;
    view.setUint16(at, segment.checksum);
    if (!(shape & Shape.Timestamps)) return at + 2;
    at = putTimestamp(view, at + 2, segment.tsval, tsvalSpread);
    return putTimestamp(view, at, segment.tsecho, tsechoSpread);
  }

  private record(ipIdOffset: number, changes: number): void {
    const { msnWindow } = this;
    const count = (this.firstMsn + msnWindow.sent) | 0;
    this.advance(segment);
    this.payloadSize = segment.payloadSize;
    this.ipIdOffset = ipIdOffset;
    msnWindow.mark(changes);
    const entry = msnWindow.append();
    msnWindow.setValue(entry, Tracked.Msn, count);
    msnWindow.setValue(entry, Tracked.SeqNumber, segment.seqNumber);
    msnWindow.setValue(entry, Tracked.AckNumber, segment.ackNumber);
    msnWindow.setValue(entry, Tracked.Window, segment.window);
    msnWindow.setValue(entry, Tracked.IpIdOffset, ipIdOffset);
    msnWindow.setValue(entry, Tracked.Tsval, segment.tsval);
    msnWindow.setValue(entry, Tracked.Tsecho, segment.tsecho);
    this.lastSent = msnWindow.sent;
    if (!msnWindow.wasAcknowledged) msnWindow.countTowardsRefresh(1);
    msnWindow.presumeArrival(this.secure);
  }
}

function span(spread: Spread, value: number, newest: number, oldest: number): void {
  spread.min = (value - newest) | 0;
  spread.max = (value - oldest) | 0;
}

function putTimestamp(view: DataView, at: number, value: number, spread: Spread): number {
  const code = encodeTsLsb(value, spread);
  view.setInt32(at, code);
  return at + sdvlSizeAt(code >>> 24);
}
