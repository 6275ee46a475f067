import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['tests/**/*.test.ts', 'examples/**/*.test.js'],
    globalSetup: 'tests/support/build.ts',
    // The sources hold no global state, so test files can share a worker and its warmed-up code.
    isolate: false,
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
