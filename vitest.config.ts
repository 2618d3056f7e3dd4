import { defineConfig } from 'vitest/config';
import { ENGINE_TESTS } from './test/engines/vitest.config.js';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/bench/**', '**/node_modules/**', ...ENGINE_TESTS],
    maxWorkers: 2,
    // Some tests start processes or the TypeScript compiler, which a busy machine slows down.
    testTimeout: 240_000,
    hookTimeout: 60_000,
  },
});
