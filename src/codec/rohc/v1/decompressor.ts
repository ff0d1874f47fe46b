// The decompressor of RFC 3095 and its relatives. A packet is read, restored and checked, and only
// then changes the context.
import { readI32 } from '../../../packet/bytes.ts';
import { Protocol } from '../../../packet/headers.ts';
import { Outcome } from '../drops.ts';
import type { Writer } from '../../../packet/cursor.ts';
import { ABSENT } from '../feedback.ts';
import { type HeaderReader, isIr, PacketType } from '../framework/header.ts';
import { ContextState, DecompressorState } from '../framework/decompressor-state.ts';
import type { DecompressorChannel, DecompressorContext, Profile } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { type FastPathContext, type Pattern, Trait } from '../steady/pattern.ts';
import { endsAsProfile, readDynamicChain, readStaticChain } from './chains.ts';
import { ruleOfCceOff, ruleOfChain } from './coverage.ts';
import { EXTENSION_3, hasIdAfterExtension3, hasStateFields, readExtension3 } from './extension3.ts';
import { type BaseHeader, Cce, familyOf, Field } from './formats.ts';
import { ListReader } from './list-reader.ts';
import { CSRC_SLOT } from './list-writer.ts';
import { describePattern, hasPlainShape } from './pattern.ts';
import { References, Verdict } from './references.ts';
import { Responder } from './responder.ts';
import { Restorer } from './restorer.ts';
import { CoverageRule, HeaderState, NO_LEVEL } from './state.ts';
import { readTail } from './tail.ts';
import type { Variant } from './variant.ts';

const HAS_DYNAMIC_CHAIN = 1;
const TYPE_1 = 0x80;
const TYPE_2 = 0xc0;
const R_0_CRC_SN_BITS = 7;

// Each holds the packet at hand only, so all contexts share them.
const restorer = new Restorer();
const { header } = restorer;
/** Where a packet that changes more than the references is tried. */
const trial = new HeaderState();

export class V1Decompressor implements DecompressorContext, FastPathContext {
  readonly fastPath = this;

  private readonly state = new HeaderState();
  private readonly lists: ListReader;
  private readonly contextState: DecompressorState;
  private readonly references: References;
  private readonly responder: Responder;
  private hasStatic = false;
  private hasDynamic = false;
  private isKept = false;
  /** Whether the last packet makes it likely that the fast path could serve the next. */
  private looksSteady = false;

  /** @param previous the CID's context under another profile, whose static chain an IR-DYN keeps */
  constructor(
    readonly profile: Profile,
    private readonly variant: Variant,
    private readonly channel: DecompressorChannel,
    cid: number,
    previous: DecompressorContext | undefined,
  ) {
    this.contextState = new DecompressorState(channel.settings.toleratedLoss);
    this.lists = new ListReader(channel);
    this.references = new References(variant);
    this.responder = new Responder(channel, cid, variant);
    if (previous instanceof V1Decompressor) this.inheritStatic(previous);
  }

  decompress(input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { settings, mode } = this.channel;
    const isOptimistic = mode !== ModeId.Reliable && this.responder.mode !== ModeId.Reliable;
    this.contextState.toleratedLoss = isOptimistic
      ? settings.optimisticLoss
      : settings.toleratedLoss;
    this.lists.beginPacket(settings.rohcLib && input.type === PacketType.IrDyn);
    const outcome = input.isIrOrIrDyn
      ? this.decompressChains(input, out, nowMs)
      : this.decompressHeader(input, out, nowMs);
    // A context that has accepted nothing is not kept, and so could not pace its NACKs.
    if (outcome !== Outcome.Accepted && outcome !== Outcome.TooLarge && this.isKept)
      this.sendNack(nowMs);
    this.isKept ||= outcome === Outcome.Accepted;
    this.looksSteady =
      outcome === Outcome.Accepted &&
      (input.type < TYPE_1 || this.responder.mode === ModeId.Reliable);
    return outcome;
  }

  describe(pattern: Pattern): boolean {
    const { variant, state, contextState, references, responder } = this;
    const reliable = responder.mode === ModeId.Reliable;
    if (!this.looksSteady || contextState.failedRecently || !responder.isAtRest) return false;
    if (!hasPlainShape(variant, state) || !(reliable || references.isSettled)) return false;
    references.describe(pattern);
    describePattern(variant, state, reliable, pattern);
    return true;
  }

  catchUp(pattern: Pattern): void {
    this.responder.skip(pattern.packets);
    if (pattern.traits & Trait.Reliable) return;
    this.references.skip(this.state, pattern);
    this.contextState.passedMany(pattern.packets);
  }

  renew(pattern: Pattern): void {
    const { references } = this;
    references.renew(this.state, pattern);
    this.contextState.passed();
    this.responder.afterReference(pattern.sn, R_0_CRC_SN_BITS, references.distance !== 1);
  }

  /** RFC 3095 §5.11.1, §5.12.1; RFC 3843 §3.5: the new chain is a prefix of the old. */
  private inheritStatic({ state: old, contextState }: V1Decompressor): void {
    const { state, variant } = this;
    if (variant.hasRtp || contextState.current === ContextState.NoContext) return;
    state.copyFrom(old);
    state.ssrc = 0;
    state.coverageRule = CoverageRule.Inferred;
    const { espLevel } = state;
    if (variant.isEsp && espLevel !== NO_LEVEL) {
      const level = state.levelAt(espLevel);
      level.protocol = Protocol.Esp;
      for (const item of level.extensions)
        if (item[0] === Protocol.Esp) state.ports = readI32(item, 1);
    }
    if (!variant.hasPorts && !variant.isEsp) state.ports = 0;
    this.hasStatic = endsAsProfile(variant, state.levels[state.depth - 1].protocol);
    if (this.hasStatic) this.contextState.current = ContextState.StaticContext;
  }

  private sendNack(nowMs: number): void {
    const sn = this.hasDynamic ? this.references.last.sn & 0x7fffffff : ABSENT;
    this.responder.sendNack(this.contextState, sn, nowMs);
  }

  private decompressChains(input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { variant, state, contextState, lists } = this;
    const { rohcLib } = this.channel.settings;
    const withStatic = isIr(input.type);
    const withDynamic = !withStatic || (input.type & HAS_DYNAMIC_CHAIN) !== 0;
    if (!withStatic && !contextState.permits(8)) return Outcome.NoContext;

    trial.copyFrom(state);
    if (withStatic) readStaticChain(input, variant, trial, rohcLib);
    if (input.failed) return Outcome.Malformed;
    const isNewFlow = !this.hasStatic || !trial.isSameFlow(state);
    if (isNewFlow) this.forgetStrides(trial);
    const mode = withDynamic ? readDynamicChain(input, variant, trial, lists) : ABSENT;
    if (input.failed) return Outcome.Malformed;
    if (!input.irCrcHolds()) return Outcome.CrcMismatch;
    if (!withDynamic) return this.takeStaticOnly(isNewFlow, input.remaining > 0);

    const start = out.at;
    restorer.begin(variant, trial, trial, lists);
    const placed = restorer.placePayload(input, out, nowMs);
    if (placed !== Outcome.Accepted) return placed;
    if (variant.isLite) trial.coverageRule = ruleOfChain(trial.coverage, restorer.transportLength);
    restorer.writeHeaders();

    state.copyFrom(trial);
    this.hasStatic = this.hasDynamic = true;
    this.references.reset(state, restorer.udpChecksumHolds(), nowMs);
    contextState.renewed();
    this.responder.followMode(mode);
    this.commitLists(this.responder.afterChain(state.sn, isNewFlow));
    // Without a payload it only sets up the context (RFC 3095 §5.7.7). rohc-lib means a packet by it.
    if (input.remaining === 0 && !rohcLib) out.at = start;
    return Outcome.Accepted;
  }

  /** RFC 4815 §6.3 has an IR keep what it omits, but another flow's strides can only be wrong. */
  private forgetStrides(state: HeaderState): void {
    state.tsStride = 1;
    state.timeStride = 0;
  }

  /** With a payload too it says nothing of that packet's dynamic fields, so it is refused. */
  private takeStaticOnly(isNewFlow: boolean, hasPayload: boolean): Outcome {
    const { contextState } = this;
    if (hasPayload) return Outcome.Malformed;
    if (isNewFlow) {
      this.state.copyFrom(trial);
      this.hasStatic = true;
      this.hasDynamic = false;
    }
    if (isNewFlow || contextState.current === ContextState.NoContext)
      contextState.current = ContextState.StaticContext;
    return Outcome.Accepted;
  }

  private decompressHeader(input: HeaderReader, out: Writer, nowMs: number): Outcome {
    const { variant, contextState, references, responder } = this;
    if (!this.hasDynamic) return Outcome.NoContext;
    header.clear();
    header.cce = input.type >= PacketType.Padding ? input.type : Cce.None;
    const first = header.cce === Cce.None ? input.type : input.u8();
    if (header.cce !== Cce.None && (!variant.isLite || first >= PacketType.Padding)) {
      return Outcome.Malformed;
    }
    const base = (header.base = this.identify(first, input));
    if (!contextState.permits(base.crcBits)) return Outcome.ContextDamaged;
    const state = this.readHeader(first, input);
    if (input.failed) return this.failed(Outcome.Malformed);

    restorer.begin(variant, state, this.state, this.lists);
    const placed = restorer.placePayload(input, out, nowMs);
    if (placed !== Outcome.Accepted) return placed;
    if (variant.isLite && header.cce === Cce.None && state.coverageRule !== CoverageRule.Present) {
      const isInferred = state.coverageRule === CoverageRule.Inferred;
      state.coverage = isInferred ? restorer.transportLength : state.coverageRule;
    }
    // On its way to R-mode, a compressor already relies on ACKs alone.
    const wantsReliable = this.channel.mode === ModeId.Reliable;
    const isSecure = responder.mode === ModeId.Reliable || (wantsReliable && base.isType2);
    const verdict =
      isSecure || !contextState.mayGuess
        ? references.restoreSecurely(restorer)
        : references.restore(restorer, contextState.failedRecently, nowMs);
    const lost = variant.generatesSn && !isSecure ? references.distance - 1 : 0;
    if (verdict === Verdict.Failed || contextState.hasLostTooMany(lost)) {
      return this.failed(Outcome.CrcMismatch);
    }

    if (base.crc) this.commit(state, nowMs);
    const acknowledged = responder.afterHeader(header, references.last.sn, references.distance);
    if (base.crc) this.commitLists(acknowledged);
    if (verdict === Verdict.Ambiguous) this.sendNack(nowMs);
    return verdict === Verdict.Unconfirmed ? Outcome.UnconfirmedRepair : Outcome.Accepted;
  }

  private identify(first: number, input: HeaderReader): BaseHeader {
    const { state, variant } = this;
    const hasExtension3 = first >= TYPE_2 && input.peek(1) >= 0x80 && input.peek(2) >= EXTENSION_3;
    const hasId =
      variant.hasRtp && hasExtension3
        ? hasIdAfterExtension3(input, 2, state)
        : state.idLevel !== NO_LEVEL;
    const family = familyOf(variant.hasRtp, hasId, this.responder.mode === ModeId.Reliable);
    return family.identify(first, input.peek());
  }

  /** Reads up to the payload, and returns the state that holds the packet's fields. */
  private readHeader(first: number, input: HeaderReader): HeaderState {
    const { base, cce } = header;
    let { state } = this;
    base.layout.read(first, input, header);
    if (header.values[Field.HasExtension]) {
      const flags = input.peek();
      if (flags < EXTENSION_3) base.extensions[flags >> 6].read(input.u8(), input, header);
      else {
        if (hasStateFields(flags)) state = trial.copyFrom(state);
        readExtension3(input, this.variant.hasRtp, header, state, this.lists);
        // RFC 4815 §4.2
        if (!header.tsIsScaled && header.bits[Field.Ts] === 0) input.fail();
      }
    }
    if (cce >= Cce.On && !base.crc) input.fail();
    readTail(
      input,
      state,
      this.lists,
      cce !== Cce.None || state.coverageRule === CoverageRule.Present,
    );
    return state;
  }

  private failed(outcome: Outcome): Outcome {
    this.contextState.failed();
    return outcome;
  }

  /** Updates the context from a header that has passed its CRC (RFC 4815 §6). */
  private commit(restored: HeaderState, nowMs: number): void {
    const { state, references, responder, contextState } = this;
    const { base, cce } = header;
    references.advance(restored, nowMs);
    contextState.passed();
    if (base.isType2) responder.followMode(header.mode);
    // rohc-lib lets the extension of a UO-1-ID update the context too.
    if (restored !== state && (base.isType2 || this.channel.settings.rohcLib)) this.adopt(restored);
    if (cce === Cce.On) state.coverageRule = CoverageRule.Present;
    if (cce === Cce.Off)
      state.coverageRule = ruleOfCceOff(restored.coverage, restorer.transportLength);

    const lost = this.variant.generatesSn || base.crcBits < 7 ? references.distance - 1 : 0;
    if (responder.mode === ModeId.Reliable) return;
    if (lost > 0) contextState.noteLoss();
    responder.noteLoss(lost, restored.sn);
  }

  private adopt(restored: HeaderState): void {
    const { state } = this;
    // Outside R-mode, a list without a generation is for its own packet alone (RFC 3095 §5.8.2.1).
    for (const { slot, generation } of this.lists.received) {
      if (generation !== ABSENT || this.responder.mode === ModeId.Reliable) continue;
      if (slot === CSRC_SLOT) restored.csrcs = state.csrcs;
      else restored.levels[slot].extensions = state.levels[slot].extensions;
    }
    state.copyFrom(restored);
  }

  private commitLists(acknowledged: boolean): void {
    const { state, lists } = this;
    const { sn } = this.references.last;
    const reliable = this.responder.mode === ModeId.Reliable;
    lists.commit(reliable, sn);
    if (!reliable || !acknowledged) return;
    lists.noteAcknowledged(CSRC_SLOT, state.csrcs, sn);
    for (let index = 0; index <= state.inner; index++) {
      lists.noteAcknowledged(index, state.levels[index].extensions, sn);
    }
  }
}
