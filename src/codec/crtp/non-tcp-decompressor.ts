import { readU16, writeU16 } from '../../packet/bytes.ts';
import type { Reader, Writer } from '../../packet/cursor.ts';
import { Protocol, Udp } from '../../packet/headers.ts';
import { copyHeader, NO_ID } from '../vj/deltas.ts';
import type { Chain } from './chain.ts';
import { Checksum, checksumOf, headersChecksum } from './checksum.ts';
import type { StateReports } from './context-state.ts';
import type { Drop } from './drops.ts';
import { CYCLE } from './history.ts';
import { NonTcpTag } from './non-tcp-tag.ts';
import type { Settings } from './options.ts';
import { CrtpProtocol, WIDE_CID } from './protocols.ts';
import { SequencedContext } from './sequenced-context.ts';
import { Form, Update } from './update.ts';

interface Context {
  readonly chain: Chain;
  readonly header: Uint8Array;
  readonly kind: Checksum;
  generation: number;
  /** Undefined unless its full header had a link sequence. */
  sequenced: SequencedContext | undefined;
  /** What `lostFrames` was at its last packet. */
  lostFrames: number;
}

/** The receiving end for RTP, UDP and every other protocol but TCP. */
export class NonTcpDecompressor {
  /** All that the link has reported. */
  lostFrames = 0;
  /** A context is kept until its CID is reused, so `nonTcpSpace` bounds the memory. */
  private readonly contexts = new Map<number, Context>();
  private readonly tag = new NonTcpTag();
  private readonly update = new Update();

  constructor(
    private readonly settings: Settings,
    private readonly reader: Reader,
    private readonly writer: Writer,
    private readonly reports: StateReports,
  ) {}

  /** Completes the full header `out[start..end)`, which is a copy of what `reader` holds. */
  restoreFull(chain: Chain, out: Uint8Array, start: number, end: number): Drop {
    const { tag, settings } = this;
    if (!tag.readFull(chain, out, start)) return 'malformed';
    if (tag.cid > settings.nonTcpSpace) return 'cid_out_of_range';
    chain.infer(out, start, end - start);
    const isEnhanced = settings.variant === 'ecrtp';
    const sequence = chain.transport === Protocol.Udp ? tag.sequence : undefined;
    let kind = Checksum.Headers;
    if (isEnhanced && sequence !== undefined && tag.hasHeadersChecksum) {
      const checksumAt = start + chain.transportAt + Udp.Checksum;
      if (readU16(out, checksumAt) !== headersChecksum(chain, out, start, end)) {
        return 'checksum_mismatch';
      }
      writeU16(out, checksumAt, 0);
    } else {
      kind = checksumOf(chain, out, start, end);
    }

    const context = this.contextFor(chain, kind, out, start);
    let isNewest = true;
    if (sequence === undefined) {
      context.sequenced = undefined;
    } else {
      context.sequenced ??= new SequencedContext(context.chain, kind, isEnhanced);
      isNewest = context.sequenced.refresh(out, start, end, sequence);
      context.sequenced.countFullHeader(tag.generation, sequence, isNewest);
    }
    context.generation = context.sequenced?.generation ?? tag.generation;
    if (isNewest) this.settle(tag.cid, context);
    return undefined;
  }

  /** COMPRESSED_NON_TCP (RFC 2507 §6, RFC 2508 §3.3.1). */
  restoreNonTcp(): Drop {
    const { tag, reader, writer } = this;
    const { bytes: out, at: start } = writer;
    tag.readCompressed(reader);
    if (reader.failed) return 'malformed';
    const context = this.contexts.get(tag.cid);
    if (context?.generation !== tag.generation) return this.lacksContext(tag.cid);

    const { chain, kind } = context;
    if (!this.copyChain(context)) return 'too_large';
    chain.readRandom(reader, out, start, true);
    if (kind === Checksum.Valid || kind === Checksum.Wrong) {
      writeU16(out, start + chain.transportAt + Udp.Checksum, reader.u16());
    }
    if (reader.failed) return 'malformed';
    writer.at += chain.size;
    writer.payload(reader.bytes, reader.at, reader.end);
    if (writer.overflowed || !chain.canHold(writer.at - start)) return 'too_large';
    chain.infer(out, start, writer.at - start);
    if (
      tag.sequence !== undefined &&
      context.sequenced?.refresh(out, start, writer.at, tag.sequence)
    ) {
      this.settle(tag.cid, context);
    }
    return undefined;
  }

  /** COMPRESSED_UDP, COMPRESSED_RTP and CRTPX. */
  restoreSequenced(protocol: number): Drop {
    const { update, reader, writer, reports } = this;
    const narrow = protocol & ~WIDE_CID;
    update.clear();
    const tsDelta = narrow === CrtpProtocol.RtpX8 ? readCrtpx(reader, update) : undefined;
    const cid = protocol & WIDE_CID ? reader.u16() : reader.u8();
    if (reader.remaining <= 0) return 'malformed';
    const context = this.contexts.get(cid);
    if (!context?.sequenced) return this.lacksContext(cid);

    const { chain, kind, sequenced, generation } = context;
    if (!this.copyChain(context)) return 'too_large';
    const isRtp = narrow !== CrtpProtocol.Udp8;
    update.read(reader, isRtp, kind !== Checksum.Absent, chain, writer.bytes, writer.at);
    const isSound =
      reader.remaining >= 4 * (update.csrcCount ?? 0) && this.isAllowed(update, chain);
    update.tsDelta ??= tsDelta;
    const wasFailing = sequenced.failures > 0;
    const mayHaveCycled = this.lostFrames - context.lostFrames >= CYCLE;
    // What does not parse may be another flow's, whose full header was lost.
    const drop = isSound ? sequenced.restore(update, reader, writer, mayHaveCycled) : 'malformed';
    if (drop) {
      reports.reportState(cid, true, sequenced.sequence, generation);
      return drop;
    }
    context.lostFrames = this.lostFrames;
    if (wasFailing && sequenced.failures === 0) reports.withdraw(cid, false);
    if (sequenced.isStrained) reports.reportState(cid, false, sequenced.sequence, generation);
    return undefined;
  }

  private isAllowed({ form, id, idDelta, tsDelta }: Update, chain: Chain): boolean {
    if (chain.idAt === NO_ID && (id ?? idDelta) !== undefined) return false;
    if (form === Form.Rtp || this.settings.variant === 'ecrtp') return true;
    return form === Form.Udp && (id ?? tsDelta) === undefined;
  }

  /** The CID's context if it has these very headers, or else a new one. */
  private contextFor(chain: Chain, kind: Checksum, out: Uint8Array, start: number): Context {
    const known = this.contexts.get(this.tag.cid);
    if (known?.kind === kind && chain.fits(known.chain, known.header, out, start)) return known;
    const context = {
      chain: chain.copyFor(out, start),
      header: Uint8Array.from(out.subarray(start, start + chain.size)),
      kind,
      generation: 0,
      sequenced: undefined,
      lostFrames: 0,
    };
    this.contexts.set(this.tag.cid, context);
    return context;
  }

  /** Leaves `writer` at the start of the packet. */
  private copyChain({ header }: Context): boolean {
    const { bytes, at, end } = this.writer;
    if (at + header.length > end) return false;
    copyHeader(header, 0, bytes, at, header.length);
    return true;
  }

  private settle(cid: number, context: Context): void {
    context.lostFrames = this.lostFrames;
    this.reports.withdraw(cid, false);
  }

  private lacksContext(cid: number): Drop {
    if (cid > this.settings.nonTcpSpace) return 'cid_out_of_range';
    this.reports.reportState(cid, true, 0, this.contexts.get(cid)?.generation ?? 0);
    return 'no_context';
  }
}

/** Takes the absolute values before a COMPRESSED_RTP header, and returns the timestamp's step. */
function readCrtpx(reader: Reader, update: Update): number {
  update.ts = reader.i32();
  update.sn = reader.u16();
  update.payloadType = reader.u8();
  return reader.u8();
}
