import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    server: { deps: { external: [/\/dist\//] } },
    // The tests with daemons spend much of their time waiting, so two cores keep more files going.
    maxWorkers: Math.max(3, availableParallelism()),
    // Only a guard against hangs: no test judges speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
