// What a compressed header must say of each packet: once under RFC 2508, N + 1 times under RFC 3545.
import { readI32, readU16, sameBytes } from '../../packet/bytes.ts';
import { Rtp, RtpFlag } from '../../packet/headers.ts';
import { MAX_RTP_HEADER_SIZE, RTP_MARKER, rtpHeaderSize } from '../../packet/rtp.ts';
import { copyHeader } from '../vj/deltas.ts';
import type { Robustness } from './robustness.ts';
import { fitsDelta, Form, type Update } from './update.ts';

/** How a packet differs from the last of its flow. */
export class Changes {
  /** Undefined without an IPv4 header just before UDP's. */
  id: number | undefined = undefined;
  idDelta = 0;

  /** The rest hold only for packets that have the form of RTP. */
  marker = false;
  payloadType = 0;
  csrcCount = 0;
  sn = 0;
  snDelta = 0;
  ts = 0;
  tsDelta = 0;
  /** The padding or extension bit. */
  hasNewFlags = false;
  hasNewPayloadType = false;
  hasNewCsrcs = false;

  private readonly last = new Uint8Array(MAX_RTP_HEADER_SIZE);

  noteId(id: number): void {
    this.idDelta = (id - (this.id ?? id)) & 0xffff;
    this.id = id;
  }

  noteRtp(bytes: Uint8Array, at: number): void {
    const { last } = this;
    const size = rtpHeaderSize(bytes, at);
    const flags = bytes[at + Rtp.Flags];
    const payloadType = bytes[at + Rtp.PayloadType] & ~RTP_MARKER;
    const sn = readU16(bytes, at + Rtp.Sn);
    const ts = readI32(bytes, at + Rtp.Ts);
    const isFirst = last[Rtp.Flags] === 0;
    const changed = isFirst ? 0 : flags ^ last[Rtp.Flags];

    this.hasNewFlags = (changed & ~RtpFlag.CsrcCount) !== 0;
    this.hasNewPayloadType = !isFirst && payloadType !== this.payloadType;
    this.hasNewCsrcs =
      (changed & RtpFlag.CsrcCount) !== 0 ||
      (!isFirst && !sameBytes(last, Rtp.Size, bytes, at + Rtp.Size, size - Rtp.Size));
    this.snDelta = isFirst ? 1 : (sn - this.sn) & 0xffff;
    this.tsDelta = isFirst ? 0 : (ts - this.ts) | 0;
    this.marker = (bytes[at + Rtp.PayloadType] & RTP_MARKER) !== 0;
    this.payloadType = payloadType;
    this.csrcCount = flags & RtpFlag.CsrcCount;
    this.sn = sn;
    this.ts = ts;
    copyHeader(bytes, at, last, 0, size);
  }
}

export interface Encoder {
  /** Fills a cleared update. It sees every packet, also one that then travels with a full header. */
  plan(update: Update, changes: Changes, isRtp: boolean, n: number): void;
  /** A full header has set the far end's differences to 1 for the IP-ID and 0 for the timestamp. */
  restart(n: number): void;
}

/** RFC 2508 §3.3.2. */
export class BasicEncoder implements Encoder {
  private idDelta = 1;
  private tsDelta = 0;

  plan(update: Update, changes: Changes, isRtp: boolean): void {
    const { idDelta, snDelta, tsDelta } = changes;
    if (changes.id !== undefined && idDelta !== this.idDelta) update.idDelta = idDelta;
    this.idDelta = idDelta;
    if (!isRtp || changes.hasNewFlags || changes.hasNewPayloadType || !fitsDelta(tsDelta)) {
      this.tsDelta = 0;
      return;
    }
    update.form = Form.Rtp;
    update.marker = changes.marker;
    if (snDelta !== 1) update.snDelta = snDelta;
    if (tsDelta !== this.tsDelta) update.tsDelta = this.tsDelta = tsDelta;
    if (changes.hasNewCsrcs || update.hasAllFlags) update.csrcCount = changes.csrcCount;
  }

  restart(): void {
    this.idDelta = 1;
    this.tsDelta = 0;
  }
}

/** What may be due in a packet: the absolute value of a field, or a new difference. */
const enum Item {
  Header,
  PayloadType,
  Csrcs,
  Sn,
  Ts,
  TsDelta,
  Id,
  Count,
}

/** RFC 3545 §2.3. A difference is adopted when it comes twice in a row. */
export class EnhancedEncoder implements Encoder {
  /** For each item, the packets that have yet to carry it. */
  private readonly due = new Uint8Array(Item.Count);
  private idDelta = 1;
  private lastIdDelta = 1;
  private tsDelta = 0;
  private lastTsDelta = 0;

  constructor(private readonly robustness: Robustness) {}

  plan(update: Update, changes: Changes, isRtp: boolean, n: number): void {
    if (isRtp) this.planRtp(update, changes, n);
    else this.restart(n);
    if (changes.id !== undefined) this.planId(update, changes, isRtp, n);
  }

  restart(n: number): void {
    const { due } = this;
    due[Item.Id] = n + 1;
    if (this.tsDelta !== 0) due[Item.Ts] = due[Item.TsDelta] = n + 1;
  }

  private planRtp(update: Update, changes: Changes, n: number): void {
    const { tsDelta } = changes;
    const all = this.robustness.sendsAll;
    const isTsOff = tsDelta !== this.tsDelta;
    const adopts = isTsOff && tsDelta === this.lastTsDelta && fitsDelta(tsDelta);
    if (adopts) this.tsDelta = tsDelta;
    this.lastTsDelta = tsDelta;

    const header = this.isDue(Item.Header, changes.hasNewFlags, n);
    const payloadType = this.isDue(Item.PayloadType, changes.hasNewPayloadType, n);
    const csrcs = this.isDue(Item.Csrcs, changes.hasNewCsrcs, n);
    const sn = this.isDue(Item.Sn, all || changes.snDelta !== 1, n);
    const ts = this.isDue(Item.Ts, all || isTsOff, n);
    // While every timestamp is absolute, the difference waits.
    const delta = this.isDue(Item.TsDelta, all || adopts, n) && !all;
    if (header) {
      // This form resets a difference that it leaves out.
      if (this.tsDelta !== 0) update.tsDelta = this.tsDelta;
      return;
    }
    update.form = payloadType || csrcs || sn || ts || delta ? Form.Fields : Form.Rtp;
    update.marker = changes.marker;
    if (payloadType) update.payloadType = changes.payloadType;
    if (csrcs) update.csrcCount = changes.csrcCount;
    if (sn) update.sn = changes.sn;
    if (ts) update.ts = changes.ts;
    if (delta) update.tsDelta = this.tsDelta;
  }

  /** No checksum covers the IP-ID, so it is left out only after N + 1 packets with its difference. */
  private planId(update: Update, changes: Changes, isRtp: boolean, n: number): void {
    const { idDelta } = changes;
    const adopts = idDelta !== this.idDelta && idDelta === this.lastIdDelta;
    if (adopts) this.idDelta = idDelta;
    this.lastIdDelta = idDelta;

    if (!isRtp || idDelta !== this.idDelta || this.robustness.sendsId) {
      this.due[Item.Id] = n + 1;
    } else {
      // Only a sequence number that is left out shows that 16 packets were lost, rather than none.
      const showsLoss = update.form !== Form.Udp && update.sn === undefined;
      if (!this.isDue(Item.Id, adopts, n) && showsLoss) return;
      update.idDelta = idDelta;
    }
    update.id = changes.id;
    if (update.form === Form.Rtp) update.form = Form.Fields;
  }

  private isDue(item: Item, isNew: boolean, n: number): boolean {
    const left = isNew ? n + 1 : this.due[item];
    if (left > 0) this.due[item] = left - 1;
    return left > 0;
  }
}
