import { Fields, type Layout } from '../encoding/layout.ts';
import { ABSENT } from '../feedback.ts';
import { type BaseHeader, Cce, familyOf, Field } from './formats.ts';
import { Counter } from './items.ts';
import { COMPRESSED_LEVELS } from './state.ts';

const COUNTERS = COMPRESSED_LEVELS * Counter.Kinds;

/** What a header of type 0, 1 or 2 says, on its way in or out. */
export class CompressedHeader extends Fields {
  cce = Cce.None;
  base: BaseHeader = familyOf(false, false, false).formats[0].base;
  /** One of extensions 0 to 2. */
  extension: Layout | undefined = undefined;
  hasExtension3 = false;
  /** For sending extension 3: how many bits of each field it holds. */
  readonly extension3Bits = new Int32Array(Field.Count);

  tsIsScaled = true;
  /** The Mode field, or ABSENT. */
  mode = ABSENT;

  /** The sequence numbers of extension headers, by level and `Counter`. */
  readonly counters = new Fields(COUNTERS);
  hasCounters = false;

  constructor() {
    super(Field.Count);
  }

  override clear(): void {
    super.clear();
    this.tsIsScaled = true;
    this.hasExtension3 = false;
    this.mode = ABSENT;
    if (this.hasCounters) this.counters.clear();
    this.hasCounters = false;
  }
}
