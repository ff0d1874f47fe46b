// All that the link needs of the payload codec. docs/payload-format.md specifies what it sends.
export { CpuBudget } from './budget.ts';
export { PayloadCodec } from './codec.ts';
export type { DecoderStats, PayloadDropReason } from './decoder.ts';
export { type EncoderStats, MAX_UNIT_GROWTH, type PassReason } from './encoder.ts';
export { Urgency } from './feedback-queue.ts';
export { MemoryPool } from './pool.ts';
export type { AddressPrefix, CoderName, PayloadSettings, SendSettings } from './settings.ts';
