import { flag, integer } from './flag-values.ts';

export const DEFAULT_MEMORY_MB = 256;

export const MEMORY_FLAG = flag(
  'memory-mb',
  integer(DEFAULT_MEMORY_MB, 2048),
  `The most memory to use, however many flows there are (${DEFAULT_MEMORY_MB})`,
);
