/** Aggregates rowid ranges beside the main thread, on a connection of its own. */

import { openFile } from '../../engines/sqlite/connection/open-file.js';
import { loadRegexpLibrary } from '../../engines/sqlite/regexp-functions.js';
import type { Stage } from '../../threads/pool.js';
import { type RangeGroups, type RangeWork, scanRanges, unclaimedRanges } from './scan-ranges.js';

export default function rangeScanner(path: string): Stage<RangeWork, RangeGroups> {
  return {
    async run(work) {
      if (work.statement.usesRegexp) await loadRegexpLibrary();
      const connection = openFile(path, { readonly: true, timeout: 0, isAuxiliary: true });
      const results: RangeGroups = new Map();
      try {
        if (connection.virtualTables) scanRanges(connection.virtualTables, work, unclaimedRanges(work), results);
        return results;
      } finally {
        await connection.close();
      }
    },
  };
}
