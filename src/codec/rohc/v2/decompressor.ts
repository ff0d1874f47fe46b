import type { IpChain } from '../chain/ip-chain.ts';
import { Outcome } from '../drops.ts';
import { CRC7 } from '../encoding/crc.ts';
import type { Writer } from '../../../packet/cursor.ts';
import { IpIdBehavior, ipIdOffset } from '../encoding/ip-id.ts';
import type { HeaderReader } from '../framework/header.ts';
import { ContextState, DecompressorState } from '../framework/decompressor-state.ts';
import { Pace } from '../framework/pace.ts';
import type { DecompressorChannel, DecompressorContext, Profile } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { Decoder } from './decoder.ts';
import { type Format, identifyFormat, TypeOctet, Weight } from './formats.ts';
import { Headers } from './headers.ts';
import { LatePackets } from './reference.ts';
import { Responder } from './responder.ts';
import type { Shape } from './shape.ts';

/** The receiving end of a ROHCv2 context (RFC 5225 §5.2). */
export class V2Decompressor implements DecompressorContext {
  private chain: IpChain | undefined = undefined;
  private readonly decoder: Decoder;
  /** What the decoder's headers return to when a packet does not update the context. */
  private readonly committed: Headers;
  private flow = 0;
  private readonly contextState: DecompressorState;
  private readonly responder: Responder;
  private readonly pace = new Pace();
  /** Whether the packet at hand is delivered, but rests on a guess at how many were lost. */
  private isDoubtful = false;

  constructor(
    readonly profile: Profile,
    private readonly shape: Shape,
    private readonly channel: DecompressorChannel,
    cid: number,
  ) {
    this.decoder = new Decoder(shape, channel.settings.rohcLib);
    this.committed = new Headers(shape);
    this.contextState = new DecompressorState(channel.settings.toleratedLoss);
    this.responder = new Responder(channel, cid);
  }

  decompress(input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { decoder } = this;
    const isIr = input.type === TypeOctet.Ir;
    const chain = isIr ? decoder.readStaticChain(input) : this.chain;
    if (!chain) return Outcome.Malformed;
    this.isDoubtful = false;
    let outcome = isIr ? decoder.tryIr(chain, input, out) : this.tryCo(chain, input, out, nowMs);
    if (outcome === Outcome.Accepted && this.isPastTolerance) outcome = Outcome.CrcMismatch;
    if (outcome !== Outcome.Accepted) {
      this.reject(outcome, nowMs);
      return outcome;
    }
    out.payload(input.bytes, input.at, input.end);
    if (this.isOvertaken()) this.rollback();
    else this.commit(chain, nowMs);
    return outcome;
  }

  private tryCo(chain: IpChain, input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { decoder, contextState } = this;
    const { type } = input;
    if (type === TypeOctet.CoCommon || type === TypeOctet.CoRepair) {
      if (!contextState.permits(CRC7.width)) return Outcome.ContextDamaged;
      return type === TypeOctet.CoCommon
        ? decoder.tryCoCommon(chain, input, out, nowMs)
        : decoder.tryCoRepair(chain, input, out);
    }
    const format = identifyFormat(this.shape, chain.inner.isSequential, type);
    if (!format) return Outcome.Malformed;
    if (!contextState.permits(format.crc.width)) return Outcome.ContextDamaged;
    if (!decoder.readFormat(format, chain, input)) return Outcome.Malformed;
    const outcome = decoder.tryFormat(format, chain, input, out, nowMs, 0);
    if (outcome === Outcome.TooLarge || !this.mayMissWraps(format, chain)) return outcome;
    const elapsedMs = nowMs - decoder.reference.arrivalMs;
    const wraps = this.pace.missedWraps(elapsedMs, decoder.msnStep, format.msnBits);
    if (wraps <= 0) return outcome;
    return this.repair(outcome === Outcome.Accepted, wraps, format, chain, input, out, nowMs);
  }

  private get isPastTolerance(): boolean {
    const { weight, msnStep } = this.decoder;
    const needsReference = this.shape.generatesMsn && weight < Weight.CoRepair;
    return needsReference && this.contextState.hasLostTooMany(msnStep - 1);
  }

  /** Whether a restored field follows an MSN whose bits an optimistic compressor chose. */
  private mayMissWraps(format: Format, chain: IpChain): boolean {
    if (!this.contextState.mayGuess) return false;
    if (this.channel.mode === ModeId.Reliable || format.weight !== Weight.Steady) return false;
    return !this.shape.generatesMsn || chain.inner.isSequential;
  }

  /**
   * The silence before this packet was long enough for `wraps` more wraps of its MSN bits, so the
   * CRC may have passed, or failed, for the wrong MSN (RFC 5225 §6.4 allows such a repair). It may
   * as well have been a pause: only a UDP checksum overrules a CRC that `passed`.
   */
  private repair(
    passed: boolean,
    wraps: number,
    format: Format,
    chain: IpChain,
    input: HeaderReader,
    out: Writer,
    nowMs: number,
  ): Outcome {
    const { decoder, shape } = this;
    const start = out.at - chain.size - decoder.headers.size;
    const hasWitness = shape.rtp && !shape.udpLite && decoder.headers.checksumUsed;
    if (passed && hasWitness && decoder.udpChecksumHolds(chain, input, out))
      return Outcome.Accepted;

    out.at = start;
    if (decoder.tryFormat(format, chain, input, out, nowMs, wraps) === Outcome.Accepted) {
      if (hasWitness && decoder.udpChecksumHolds(chain, input, out)) return Outcome.Accepted;
      const elapsedMs = nowMs - decoder.reference.arrivalMs;
      this.isDoubtful = this.pace.confirms(elapsedMs, decoder.msnStep);
      if (this.isDoubtful && !passed && !hasWitness) return Outcome.Accepted;
    }
    out.at = start;
    return decoder.tryFormat(format, chain, input, out, nowMs, 0);
  }

  private isOvertaken(): boolean {
    const { late, weight, headers, reference } = this.decoder;
    if (!late || weight === Weight.Ir) return false;
    // A packet that reached the compressor out of order comes as co_repair, and may bring changes.
    if (weight === Weight.CoRepair && !this.shape.generatesMsn) return false;
    return (
      this.contextState.current === ContextState.FullContext &&
      late.passesOver(headers.msn, reference)
    );
  }

  private commit(chain: IpChain, nowMs: number): void {
    const { contextState, responder } = this;
    const { headers, reference, weight, msnBits, msnStep } = this.decoder;
    if (weight >= Weight.CoCommon) this.commitChanges(chain);
    else this.committed.coverage = headers.coverage;
    chain.commit();
    if (weight !== Weight.Ir) {
      if (this.channel.mode !== ModeId.Reliable)
        this.pace.note(nowMs - reference.arrivalMs, msnStep);
      if (msnStep > 1) contextState.noteLoss();
    }

    const { id, behavior } = chain.inner;
    reference.msn = headers.msn;
    reference.idOffset = ipIdOffset(id, behavior === IpIdBehavior.Swapped, headers.msn);
    reference.ts = headers.ts;
    reference.arrivalMs = nowMs;
    this.decoder.late?.remember(reference);

    if (weight >= Weight.CoRepair) contextState.renewed();
    else contextState.passed();
    if (this.isDoubtful) responder.sendNack(contextState, reference.msn, nowMs);
    else responder.accepted(headers, weight, msnBits, msnStep);
  }

  private commitChanges(chain: IpChain): void {
    const { decoder } = this;
    if (decoder.weight === Weight.Ir && decoder.flow !== this.flow) {
      this.flow = decoder.flow;
      this.responder.restart();
      decoder.late = undefined;
    }
    if (decoder.headers.reorderRatio === 0) decoder.late = undefined;
    else decoder.late ??= new LatePackets(this.shape.snWidth);
    this.chain = chain;
    this.committed.copyFrom(decoder.headers);
  }

  private rollback(): void {
    this.chain?.rollback();
    this.decoder.headers.copyFrom(this.committed);
  }

  private reject(outcome: Outcome, nowMs: number): void {
    this.rollback();
    if (outcome === Outcome.TooLarge) return;
    if (outcome !== Outcome.ContextDamaged) this.contextState.failed();
    this.responder.sendNack(this.contextState, this.decoder.reference.msn, nowMs);
  }
}
