/**
 * Whatever a parser is given, only a result or a KeyfoldError comes out, and what it accepts runs.
 * `FUZZ_RUNS=50000 FUZZ_SEED=2 npx vitest run test/fuzz` makes a long run.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Combine, Create, KeyfoldError, parseQuery, snapshot, stringifyQuery } from '../../src/index.js';
import { QUERIES, SAVED } from '../conformance/queries.js';
import { database, rowsOf } from '../support/fixtures.js';
import {
  delimitedTexts,
  expressionTexts,
  formulaTexts,
  jsonTexts,
  mutatedJson,
  readOptions,
  workbooks,
} from './generators.js';

const numRuns = Number(process.env.FUZZ_RUNS ?? 400);
const seed = Number(process.env.FUZZ_SEED ?? 1);

/** A generator whose output is all refused, or all accepted, would test little. */
function fuzz(name, inputs, use, prepare = async (_db) => {}) {
  test(name, { timeout: 60_000 + numRuns * 100 }, async () => {
    const db = await database(undefined, { onWarning() {} });
    await prepare(db);
    let refused = 0;
    const property = fc.asyncProperty(inputs, async (input) => {
      try {
        await use(input, db);
      } catch (error) {
        if (!(error instanceof KeyfoldError) || ['ENGINE_ERROR', 'CLOSED'].includes(error.code)) throw error;
        refused++;
      }
    });
    await fc.assert(property, { seed, numRuns });
    expect(refused / numRuns).toSatisfy((share) => share > 0.05 && share < 0.95);
  });
}

async function ingest([content, options], db) {
  const { rows } = await db.ingest(Buffer.from(content), { ...options, table: 't', mode: 'replace' });
  await expect(rowsOf(db)).resolves.toHaveLength(rows);
}

fuzz('delimited text', fc.tuple(delimitedTexts, readOptions), ingest);
fuzz('JSON', fc.tuple(jsonTexts, readOptions), ingest);
fuzz('xlsx', fc.tuple(workbooks, readOptions), ingest);

const ROW = Create.of([{ n: 3, x: -2.5, s: 'a', ok: true, d: '2024-03-17', t: '2024-03-17T10:00:00Z' }], {
  n: 'integer',
  x: 'real?',
  s: 'text',
  ok: 'boolean',
  d: 'date',
  t: 'timestamp',
});

fuzz('expressions', expressionTexts, async (text, db) => {
  const derived = ROW.derive(`result = ${text}`);
  expect(() => parseQuery(stringifyQuery(derived))).not.toThrow();
  expect(snapshot(parseQuery(stringifyQuery(derived)))).toBe(snapshot(derived));
  expect(await db.run(derived)).toHaveLength(1);
});

fuzz('formulas of aggregates', formulaTexts, async (text, db) => {
  const combined = ROW.apply(Combine.perKey('s', `result = ${text}`));
  expect(snapshot(parseQuery(stringifyQuery(combined)))).toBe(snapshot(combined));
  expect(await db.run(combined)).toHaveLength(1);
});

fuzz(
  'saved queries',
  mutatedJson(SAVED.map((name) => JSON.parse(readFileSync(join(QUERIES, name), 'utf8')))),
  async (saved, db) => {
    const query = parseQuery(JSON.stringify(saved));
    expect(() => parseQuery(stringifyQuery(query))).not.toThrow();
    for (const dialect of ['postgres', 'duckdb', 'clickhouse']) snapshot(query, { dialect });
    await db.run(query);
  },
  async (db) => {
    for (const file of ['sales.csv', 'targets.csv', 'visits.csv']) await db.ingest(join(QUERIES, 'data', file));
  },
);
