import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Combine, Create, param, parseQuery, snapshot, stringifyQuery } from '../../src/index.js';
import { QUERIES, SAVED } from '../conformance/queries.js';
import { keyfold } from '../support/cli.js';
import { fails, run, sales } from '../support/fixtures.js';

describe('queries/', () => {
  // These files are also the promise that version 1 of the format stays readable.
  test.each(SAVED)('%s compiles to the SQL beside it, and is saved as it stands', async (name) => {
    const text = readFileSync(join(QUERIES, name), 'utf8');
    await expect(snapshot(parseQuery(text))).toMatchFileSnapshot(join(QUERIES, name.replace('.json', '.sql')));
    expect(stringifyQuery(parseQuery(text))).toBe(text);
  });

  test('passes keyfold snapshot --check for the four engines', async () => {
    // The two queries of the folder `app` are for SQLite alone.
    const stderr = `${4 * SAVED.length + 2} snapshots up to date.\n`;
    expect(await keyfold(['snapshot', QUERIES, '--check'])).toEqual({ code: 0, stdout: '', stderr });
  });
});

test('values that JSON lacks survive', async () => {
  const rows = [{ big: 2n ** 63n - 1n, real: -Infinity, text: 'Infinity', 2024: true }];
  expect(await run(parseQuery(stringifyQuery(Create.of(rows))))).toEqual(rows);
});

test('parameters keep their names and types, and a snapshot keeps hostile values inside its comments', () => {
  const query = parseQuery(
    stringifyQuery(sales.filter((c) => c.day.gte(param('from', 'date')).and(c.region.eq("x'\n; drop table sales")))),
  );
  expect(query.parameters).toEqual([{ name: 'from', type: 'date', value: undefined }]);
  expect(snapshot(query).split(';\n')[1]).toBe("-- ?1 = :from (date)\n-- ?2 = 'x''\\n; drop table sales'\n");
});

const saved = (...steps) => ({ ...JSON.parse(stringifyQuery(sales)), steps });

test.each([
  ['{"keyfold": 1,', 'INVALID_SAVED_QUERY', /must be JSON/],
  ['[]', 'INVALID_SAVED_QUERY', /not a saved query/],
  [{ ...saved(), keyfold: 2 }, 'NEWER_FORMAT', /version 2.*Upgrade/],
  [{ keyfold: { toString: 1, valueOf: 1 } }, 'INVALID_SAVED_QUERY', /"keyfold"/],
  [{ keyfold: 1 }, 'INVALID_SAVED_QUERY', /"from": It is missing/],
  [saved({ step: 'sql', text: 'drop table sales' }), 'INVALID_SAVED_QUERY', /steps\[0\]: "step".*"filter"/],
  [saved({ step: 'limit', count: 1, cuont: 2 }), 'INVALID_SAVED_QUERY', /"cuont": There is no such field/],
  [saved({ step: 'limit', count: '1; drop table sales' }), 'INVALID_SAVED_QUERY', /"count".*Expected number/],
  [saved({ step: 'top', keep: 'largest', count: 1.5, column: 'units' }), 'INVALID_ARGUMENT', /whole number/],
  [saved({ step: 'aggregate', fields: [{ as: 'x', combine: 'random' }] }), 'INVALID_SAVED_QUERY', /fields.0.combine/],
  [saved({ step: 'aggregate', fields: [{ as: 'x', combine: 'sum' }] }), 'INVALID_ARGUMENT', /needs a "column"/],
  [
    saved({ step: 'select', columns: ['day'] }, { step: 'filter', where: 'units > 1' }),
    'UNKNOWN_COLUMN',
    /^steps\[1\]: There is no column "units"/,
  ],
  [saved(...Array(600).fill({ step: 'limit', count: 1 })), 'LIMIT_EXCEEDED', /500 steps/],
])('a faulty saved query is refused with $2', (query, code, message) => fails(() => parseQuery(query), code, message));

test('code cannot be saved', async () => {
  const fn = { createAccumulator: Number, addInput: Math.max, mergeAccumulators: Number, extractOutput: Number };
  await fails(
    () => stringifyQuery(sales.apply(Combine.globally({ x: Combine.of(fn, 'units') }))),
    'UNSUPPORTED',
    /CombineFn/,
  );
});
