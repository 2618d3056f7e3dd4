import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/bench/**', 'test/engines/**'],
    // Some tests start processes or the TypeScript compiler, which a busy machine slows down.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
