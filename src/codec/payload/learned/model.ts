// The learned coder, version 1. Encoding, decoding and learning all go through `code`.
//
//   body   reference's rank   header length   checksum's place   payload length   header   payload
import { readU16, writeU16 } from '../../../packet/bytes.ts';
import { addWords } from '../../../packet/checksum.ts';
import { type Coder, type Message, MESSAGE_OVERHEAD, type Model, NO_CHECKSUM } from '../coder.ts';
import { MAX_MESSAGE } from '../format.ts';
import { Direction } from './arithmetic.ts';
import { codeFlag, codeNumber, Field } from './fields.ts';
import { coder } from './mixer.ts';
import { bestOf, CANDIDATES, type Layout, lengthOf, type Reference } from './reference.ts';
import { codeSection } from './section.ts';
import { ScratchState, State } from './state.ts';

/** References are kept until there are this many, or their arrays have over that many octets. */
const MAX_REFERENCES = 48;
const MAX_REFERENCE_OCTETS = 32768;

const scratch = new ScratchState();
const scratchOutcomes = new Uint8Array(MAX_MESSAGE);

const UNKNOWN: Layout = { octets: new Uint8Array(0), headerLength: 0, checksumField: 0 };

/**
 * Adds the payload's sum and twice its length to a UDP checksum, or takes them away. With them it
 * depends on addresses and ports alone, and is the same throughout a flow.
 */
function shiftChecksum({ octets, headerLength, checksumField }: Layout, sign: number): void {
  const at = headerLength - 1 - checksumField;
  if (checksumField === 0 || readU16(octets, at) === 0xffff) return;
  const sum = addWords(2 * (octets.length - headerLength), octets, headerLength, octets.length);
  writeU16(octets, at, (readU16(octets, at) + 0xffff + sign * (sum % 0xffff)) % 0xffff);
}

function layoutOf({ bytes, headerLength, checksumAt }: Message): Layout {
  const checksumField = checksumAt === NO_CHECKSUM ? 0 : headerLength - 1 - checksumAt;
  const layout = {
    octets: checksumField === 0 ? bytes : bytes.slice(),
    headerLength,
    checksumField,
  };
  shiftChecksum(layout, 1);
  return layout;
}

/** Returns undefined only when decoding, for what no encoder writes or is longer than `limit`. */
function code(
  state: State,
  references: readonly Reference[],
  given: Layout,
  number: number,
  limit: number,
  outcomes: Uint8Array = scratchOutcomes,
): Layout | undefined {
  let { octets, headerLength, checksumField } = given;
  let payloadLength = octets.length - headerLength;
  let rank = 0;
  if (references.length > 1) {
    if (given !== UNKNOWN) rank = bestOf(references, given);
    rank = codeNumber(state, Field.Rank, rank);
    if (rank >= Math.min(references.length, CANDIDATES)) return undefined;
  }
  const reference = references.at(rank);
  const earlier = reference?.layout;
  let headerReference = reference;
  const isSameHeader =
    earlier && earlier.headerLength === headerLength && earlier.checksumField === checksumField;
  if (earlier && codeFlag(state, Field.SameHeader, isSameHeader ? 1 : 0)) {
    ({ headerLength, checksumField } = earlier);
  } else {
    headerLength = codeNumber(state, Field.HeaderLength, headerLength);
    checksumField = codeNumber(state, Field.Checksum, checksumField);
    headerReference =
      references.find((other) => other.layout.headerLength === headerLength) ?? reference;
  }
  const isSameLength =
    earlier && codeFlag(state, Field.SameLength, +(lengthOf(earlier, 1) === payloadLength));
  payloadLength = isSameLength
    ? lengthOf(earlier, 1)
    : codeNumber(state, Field.PayloadLength, payloadLength);
  const length = headerLength + payloadLength;
  if (length > limit || (checksumField > 0 && checksumField >= headerLength)) return undefined;

  if (given === UNKNOWN) octets = new Uint8Array(length);
  // The weights move fast while there is little to go by.
  const rate = 16 + Math.floor(9600 / (300 + state.octets));
  const layout = { octets, headerLength, checksumField };
  state.grow(length);
  codeSection(state, layout, 0, headerReference, number, rate, outcomes);
  codeSection(state, layout, 1, reference, number, rate, outcomes);
  return layout;
}

class LearnedModel implements Model {
  /** @param references the latest first; never changed in place, so copies share them */
  constructor(
    private readonly state = new State(),
    private references: readonly Reference[] = [],
  ) {}

  learn(message: Message): void {
    const { state, references } = this;
    const { number, distance } = message;
    const layout = layoutOf(message);
    // With newer references than it was coded with, the model would learn to trust them too much.
    const known = references.filter((reference) => reference.number <= number - distance);
    const outcomes = new Uint8Array(layout.octets.length);
    coder.begin(Direction.None);
    code(
      state.grow(layout.octets.length),
      known.length > 0 ? known : references,
      layout,
      number,
      Infinity,
      outcomes,
    );

    const parent = references.at(bestOf(references, layout));
    const period = parent ? number - parent.number : 0;
    const payloadAt = state.octets - lengthOf(layout, 1);
    const latest = { layout, number, outcomes, payloadAt, parent: parent?.layout, period };
    let total = 0;
    this.references = [latest, ...references].filter((reference, i) => {
      total += 2 * reference.outcomes.length + (reference.parent?.octets.length ?? 0);
      return i < MAX_REFERENCES && total <= MAX_REFERENCE_OCTETS;
    });
  }

  copy(): Model {
    return new LearnedModel(this.state.copy(), this.references);
  }

  encode(message: Message): Uint8Array {
    coder.begin(Direction.Encode);
    code(scratch.load(this.state), this.references, layoutOf(message), message.number, Infinity);
    return coder.finish();
  }

  decode(body: Uint8Array, number: number, distance: number, limit: number): Message | undefined {
    coder.begin(Direction.Decode, body);
    const layout = code(scratch.load(this.state), this.references, UNKNOWN, number, limit);
    if (!layout || !coder.isAtEnd) return undefined;
    shiftChecksum(layout, -1);
    const { octets: bytes, headerLength, checksumField } = layout;
    const checksumAt = checksumField === 0 ? NO_CHECKSUM : headerLength - 1 - checksumField;
    return { bytes, headerLength, checksumAt, number, distance };
  }
}

export const LEARNED: Coder = {
  createModel: () => new LearnedModel(),
  modelSize: (octets, messages) =>
    State.sizeAfter(octets) +
    Math.min(2 * octets, MAX_REFERENCE_OCTETS) +
    2 * MESSAGE_OVERHEAD * Math.min(messages, MAX_REFERENCES),
};
