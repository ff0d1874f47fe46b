// What the decompressor remembers of a context's last packets, by their link sequence. A packet is
// restored from the nearest one that was sent before it, so a late one is no special case.
import { readI32, readU16, writeI32, writeU16 } from '../../packet/bytes.ts';
import { Rtp, RtpFlag } from '../../packet/headers.ts';
import { RTP_MARKER, rtpHeaderSize } from '../../packet/rtp.ts';
import { SEQUENCE_MASK } from './non-tcp-tag.ts';
import { Form, type Update } from './update.ts';

/** The link sequence repeats after so many packets. */
export const CYCLE = SEQUENCE_MASK + 1;
/** Room for a packet that is a whole cycle late, and a gap as long before it. */
const LENGTH = 2 * CYCLE;

/** The changing part of a context, as one packet left it. */
export class State {
  isPresent = false;
  /** So many packets after this one can be lost without hiding a change (RFC 3545 §2.3). */
  n = 0;
  id = 0;
  /** Undefined since a gap that may have hidden a change of it. */
  idDelta: number | undefined = 1;

  hasRtp = false;
  flags = 0;
  payloadType = 0;
  sn = 0;
  ts = 0;
  tsDelta = 0;
  ssrc = 0;

  get csrcCount(): number {
    return this.flags & RtpFlag.CsrcCount;
  }

  /** Any data that is long enough counts as a potential RTP header (RFC 2508 §3.1). */
  readRtp(bytes: Uint8Array, at: number, end: number): void {
    this.hasRtp = at + Rtp.Size <= end && at + rtpHeaderSize(bytes, at) <= end;
    if (!this.hasRtp) return;
    this.flags = bytes[at + Rtp.Flags];
    this.payloadType = bytes[at + Rtp.PayloadType] & ~RTP_MARKER;
    this.sn = readU16(bytes, at + Rtp.Sn);
    this.ts = readI32(bytes, at + Rtp.Ts);
    this.ssrc = readI32(bytes, at + Rtp.Ssrc);
  }

  /** All but the CSRCs. */
  writeRtp(out: Uint8Array, at: number, marker: boolean): void {
    out[at + Rtp.Flags] = this.flags;
    out[at + Rtp.PayloadType] = this.payloadType | (marker ? RTP_MARKER : 0);
    writeU16(out, at + Rtp.Sn, this.sn);
    writeI32(out, at + Rtp.Ts, this.ts);
    writeI32(out, at + Rtp.Ssrc, this.ssrc);
  }

  /** The "twice" algorithm: the `lost` packets after `base` are taken to have kept its differences. */
  followRtp(base: State, lost: number, update: Update): void {
    const isWhole = update.form === Form.Udp;
    this.tsDelta = update.tsDelta ?? (isWhole ? 0 : base.tsDelta);
    if (isWhole) return;
    this.hasRtp = true;
    this.flags = (base.flags & ~RtpFlag.CsrcCount) | (update.csrcCount ?? base.csrcCount);
    this.payloadType = (update.payloadType ?? base.payloadType) & ~RTP_MARKER;
    this.sn = (update.sn ?? base.sn + lost + (update.snDelta ?? 1)) & 0xffff;
    this.ts = update.ts ?? (base.ts + lost * base.tsDelta + this.tsDelta) | 0;
    this.ssrc = base.ssrc;
  }

  /**
   * The same for the IP-ID, which no checksum will confirm. Returns false if it cannot be known.
   * @param isBridged whether any change in the lost packets must have been repeated in this one
   */
  followId(base: State, lost: number, update: Update, isBridged: boolean): boolean {
    const known = isBridged ? base.idDelta : undefined;
    const delta = (this.idDelta = update.idDelta ?? known);
    if (update.id !== undefined) this.id = update.id;
    else if (!isBridged || delta === undefined) return false;
    // A new difference alone says nothing of those that were lost.
    else if (lost > 0 && update.idDelta !== undefined) return false;
    else this.id = (base.id + (lost + 1) * delta) & 0xffff;
    return true;
  }
}

/** Places count back from the newest packet, which is at 0. */
export class History {
  /** Where the next state is worked out. */
  draft = new State();
  private readonly states = new Array<State | undefined>(LENGTH).fill(undefined);
  /** The index of the newest packet; its link sequence is in the low bits. */
  private newest = 0;

  get sequence(): number {
    return this.newest % CYCLE;
  }

  /** How far ahead a packet with this link sequence is, if it is not late: from 1 to CYCLE. */
  stepTo(sequence: number): number {
    return ((sequence - this.newest - 1) & SEQUENCE_MASK) + 1;
  }

  at(place: number): State | undefined {
    const state = this.states[this.indexOf(place)];
    return state?.isPresent ? state : undefined;
  }

  /** The place of the last packet that arrived of those sent before `place`; -1 if there is none. */
  before(place: number): number {
    for (let earlier = Math.max(place + 1, 0); earlier < LENGTH; earlier++) {
      if (this.at(earlier)) return earlier;
    }
    return -1;
  }

  /** Keeps the draft. At a negative place it becomes the newest. */
  commit(place: number): void {
    const { draft, states } = this;
    const index = this.indexOf(place);
    for (let skipped = -1; skipped > place; skipped--) this.forget(skipped);
    if (place < 0) this.newest = index;
    this.draft = states[index] ?? new State();
    states[index] = draft;
    draft.isPresent = true;
  }

  forgetEarlier(): void {
    for (let place = 1; place < LENGTH; place++) this.forget(place);
  }

  private forget(place: number): void {
    const state = this.at(place);
    if (state) state.isPresent = false;
  }

  private indexOf(place: number): number {
    return (this.newest - place) & (LENGTH - 1);
  }
}
