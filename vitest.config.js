import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    server: { deps: { external: [/\/dist\//] } },
    // Only a guard against hangs: no test judges speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
