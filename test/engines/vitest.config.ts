import { defineConfig } from 'vitest/config';

/** These tests need a server, an optional driver or a browser, so `npm test` leaves them out. */
export const ENGINE_TESTS = [
  'test/engines/{postgres,clickhouse,duckdb,d1,drizzle-kit}/**/*.test.ts',
  'test/engines/browser.test.ts',
];

export default defineConfig({
  test: { include: ENGINE_TESTS, testTimeout: 180_000, hookTimeout: 120_000 },
});
