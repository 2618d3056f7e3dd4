import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Create, parseQuery, stringifyQuery, table } from '../../src/index.js';
import { collect } from '../support/fixtures.js';
import { chains, expectSameRows, follow, tables } from '../support/model.js';

export function randomChains({ database, runs }) {
  describe('random chains equal a plain implementation', () => {
    test('from values in memory, and after saving as JSON', async () => {
      const db = await database();
      const property = fc.asyncProperty(tables, chains, async ({ rows, columns, schema }, chain) => {
        const end = follow({ collection: Create.of(rows, schema), rows, columns }, chain);
        const result = await db.run(end.collection);
        expectSameRows(result, end.rows);
        for (const { name, nullable } of end.collection.columns) {
          if (!nullable) expect(result.map((row) => row[name])).not.toContain(null);
        }
        const reread = parseQuery(stringifyQuery(end.collection));
        expect(reread.columns).toEqual(end.collection.columns);
        expectSameRows(await db.run(reread), end.rows);
      });
      await fc.assert(property, { seed: 1, numRuns: runs });
    });

    test('from a table', async () => {
      const db = await database();
      const property = fc.asyncProperty(tables, chains, async ({ rows, columns, schema }, chain) => {
        await db.save(Create.of(rows, schema), 'bounds', { mode: 'replace' });
        const end = follow({ collection: table('bounds', schema), rows, columns }, chain);
        expectSameRows(await collect(db.stream(end.collection)), end.rows);
      });
      await fc.assert(property, { seed: 2, numRuns: runs });
    });
  });
}
