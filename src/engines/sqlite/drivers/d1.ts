import { TARGETS } from '../../../sql/capabilities.js';
import type { AsyncDriver } from './driver.js';

/** A binding, or a session of one. */
export interface D1Database {
  prepare(sql: string): { bind(...parameters: unknown[]): { all(): Promise<{ results: unknown[] }> } };
}

/** D1 runs only fixed batches atomically, and each of keyfold's writes reads as it goes. So it has no `transaction`. */
export function d1(handle: D1Database): AsyncDriver {
  return {
    name: 'D1',
    handle,
    inTransaction: false,
    capabilities: TARGETS.d1,
    executeQuery: async ({ sql, parameters }) => ({
      rows: (
        await handle
          .prepare(sql)
          .bind(...parameters)
          .all()
      ).results,
    }),
  };
}
