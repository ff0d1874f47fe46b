import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** Long runs by their name, and then any other file that takes over 4 s of CPU. */
const SLOW = [
  '**/*{figures,loss,noise,properties,random,sizes}.test.ts',
  '**/intervals/**',
  'test/codec/rohc/{steady,tcp/bulk,tcp/reliable,v1/modes}.test.ts',
  'test/link/{guard,negotiation}.test.ts',
];

/** `npm run test:quick`. CONTRIBUTING.md gives the rule. */
const QUICK = {
  include: ['test/{capture,codec,config,link,queue}/**/*.test.ts', 'test/{docs,project}.test.ts'],
  exclude: SLOW,
  env: { ROHCD_QUICK: 'true' },
  // Otherwise each file loads and compiles the source afresh.
  isolate: false,
  maxWorkers: Math.min(4, availableParallelism()),
};

export default defineConfig(({ mode }) => ({
  test: {
    include: ['test/**/*.test.ts'],
    server: { deps: { external: [/\/dist\//] } },
    // The tests with daemons spend much of their time waiting, so two cores keep more files going.
    maxWorkers: Math.max(3, availableParallelism()),
    // Only a guard against hangs: no test judges speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    ...(mode === 'quick' && QUICK),
  },
}));
