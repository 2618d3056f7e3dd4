import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Create, fromFile, table } from '../../src/index.js';
import { RULES } from '../../src/optimizer/all-rules.js';
import { collect, database, scratch } from '../support/fixtures.js';
import { chains, expectSameRows, follow, tables } from '../support/model.js';
import { ANY_TABLE_IS_LARGE, TINY, tuningWith } from '../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 200);
const SMALL = { ...TINY, ...ANY_TABLE_IS_LARGE, minRowsPerKey: 0.1, parallelFileBytes: 0, largeJoinRows: 1 };
const PLAN_RULES = ['partial_aggregation', 'top_rows', 'stream_file', 'sort_large_joins'];
// Without `stored_order`, a limit may take other rows.
const NAMES = RULES.map(({ name }) => name).filter((name) => name !== 'stored_order');
const SWITCHES = [...NAMES, 'file', 'rollup', 'pages', 'scan'];
const SOURCES = {
  rollup: /Uses rollup/,
  pages: /its pages are read/,
  scan: /are scanned/,
  file: /while they are read/,
  computedKeys: /are read, by (?:.* and )?"[^"]*[<=>*(]/,
};

test(
  'random pipelines give the same rows under random subsets of the rules and the sources',
  async () => {
    const file = scratch();
    const fired = new Set();
    const loader = await database(file('t.db'));
    const someOff = fc.array(fc.constantFrom(...SWITCHES), { maxLength: 3 });
    const first = fc.constantFrom(
      [],
      ['combine'],
      ['normalize'],
      ['filter', 'combine'],
      ['month', 'combine'],
      ['derive'],
      ['derive', 'combine'],
      ['derive', 'filter', 'combine'],
      ['orderBy', 'limit'],
      ['filter', 'top'],
      ['selfJoin'],
    );
    const place = fc.constantFrom('table', 'table', 'rollup', 'file');
    // With no groups to spare, filters and keys are evaluated on blocks too.
    const tuning = fc.tuple(someOff, fc.constantFrom(0, 4000));
    const property = fc.asyncProperty(tables, chains, first, place, tuning, async (data, chain, steps, where, how) => {
      const [off, fewGroups] = how;
      const { rows, columns, schema } = data;
      const names = Object.keys(schema);
      await loader.save(Create.of(rows, schema), 't', { mode: 'replace' });
      if (where === 'rollup') await loader.rollups.add('t', { by: names.slice(0, 3), columns: names });
      await loader['~kysely'].executeQuery({
        sql: 'pragma wal_checkpoint(truncate)',
        parameters: [],
        query: { kind: 'RawNode' },
      });
      const isFile = where === 'file' && rows.length > 0;
      const json = Buffer.concat(
        await collect(loader.lines(table('t', schema), { format: 'jsonl' })).then((all) =>
          all.map(({ bytes }) => bytes),
        ),
      );
      const source = isFile ? fromFile(file('t.jsonl', json), schema) : table('t', schema);
      const [start, own] =
        steps[0] === 'selfJoin' ? [source.join(source.select(names[0]), names[0]), []] : [source, steps];
      const plain = await database(file('t.db'), { tuning: tuningWith(SMALL, SWITCHES) });
      const tuned = await database(file('t.db'), { tuning: tuningWith({ ...SMALL, fewGroups }, off) });
      const state = { collection: start, rows: await plain.run(start), columns };
      const { collection } = follow(state, own.length > 0 ? chain.slice(0, 3) : chain, own);
      const expected = await plain.run(collection);
      const { rules, sql } = await plain.explain(collection);
      const applied = rules.filter((each) => each.applied).map(({ name }) => name);
      expect(applied.filter((name) => name !== 'stored_order')).toEqual([]);
      if (applied.length === 0 && !isFile) expect(sql).toBe(collection.toSQL().sql);
      expectSameRows(await tuned.run(collection), expected);
      expectSameRows(await collect(tuned.stream(collection)), expected);
      for (const { name, applied, detail } of (await tuned.explain(collection)).rules.filter((each) => each.applied)) {
        expect([name, applied && !off.includes(name)]).toEqual([name, true]);
        fired.add(name);
        for (const [kind, pattern] of Object.entries(SOURCES)) if (pattern.test(detail)) fired.add(kind);
      }
      await Promise.all([plain.close(), tuned.close()]);
      await loader.drop('t');
    });
    await fc.assert(property, { seed: 25, numRuns: RUNS });
    expect([...PLAN_RULES, ...Object.keys(SOURCES)].filter((name) => !fired.has(name))).toEqual([]);
  },
  60_000 + 300 * RUNS,
);
