import fc from 'fast-check';
import { expect, test } from 'vitest';
import { json, keyfold } from '../support/cli.js';
import { read } from '../support/fixtures.js';

// Empty text is left out: CSV cannot tell it from a missing value.
const text = fc.string({ unit: fc.constantFrom(..."''=+-@ \t\r\n\",;|1.aé#\\"), minLength: 1, maxLength: 5 });
const names = fc.uniqueArray(fc.constantFrom('a', '=b', "'=b", '@c', "'d", '-e f', 'g,h'), {
  minLength: 1,
  maxLength: 3,
});
const tables = names.chain((columns) =>
  fc
    .array(fc.tuple(...columns.map(() => fc.option(text))), { minLength: 1, maxLength: 6 })
    .map((rows) => rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])))),
);

test('what keyfold writes as CSV or TSV it reads as the same cells, and a spreadsheet would run none', async () => {
  const property = fc.asyncProperty(tables, fc.constantFrom('csv', 'tsv'), async (rows, format) => {
    const written = await keyfold(['query', '-', '--all-text', '--format', format], { stdin: JSON.stringify(rows) });
    const literally = { allText: true, keepRows: true, skip: 0, delimiter: format === 'csv' ? ',' : '\t' };
    expect((await read(written.stdout, literally)).rows).toEqual(rows);
    const asShown = await read(written.stdout, { ...literally, keepApostrophes: true });
    for (const cell of [...asShown.names, ...asShown.cells.flat()])
      expect(cell ?? '').not.toMatch(/^\s*(?:[=@]|[+-].*[^\d.,])/s);
  });
  await fc.assert(property, { seed: 8, numRuns: 400 });
});

test('typed values come back as they were, with no flag', async () => {
  const row = fc.record(
    {
      user: fc.constantFrom('@bob', "'@bob", '=1+1', '-x', "o'k", ' pad ', 'a;b', 'two\nlines'),
      n: fc.option(fc.integer()),
      x: fc.option(fc.double({ min: -1e12, max: 1e12, noNaN: true }).map((x) => x + 0)),
      ok: fc.option(fc.boolean()),
      day: fc.option(fc.constantFrom('2024-02-29', '1969-12-31')),
    },
    { noNullPrototype: true },
  );
  const property = fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 8 }), async (rows) => {
    const { stdout } = await keyfold(['query', '-'], { stdin: JSON.stringify(rows) });
    expect(await json(['query', '-'], { stdin: stdout })).toEqual(rows);
  });
  await fc.assert(property, { seed: 9, numRuns: 150 });
});

test("a shop's guarded amounts are numbers, also deep in a large file, and the note names the way back", async () => {
  const plain = 'ann,1\n'.repeat(60_000);
  const { rows, notes } = await read(`k,v\n${plain}'@bob,'-12.50\n'tis,2\n${plain}`);
  expect(rows.slice(60_000, 60_002)).toEqual([
    { k: '@bob', v: -12.5 },
    { k: "'tis", v: 2 },
  ]);
  expect(notes).toMatch(/from 2 cells, such as "'@bob".*--keep-apostrophes/);
  expect(await json(['query', '-', '--keep-apostrophes'], { stdin: "k\n'@bob\n" })).toEqual([{ k: "'@bob" }]);
});

test('a row of empty cells is set aside with a note', async () => {
  expect(await read('k,v\na,1\n,\n\nb,2\n')).toMatchObject({
    cells: [
      ['a', 1],
      ['b', 2],
    ],
    notes: expect.stringMatching(/1 row of empty cells, first on line 3.*--keep-rows/),
  });
});
