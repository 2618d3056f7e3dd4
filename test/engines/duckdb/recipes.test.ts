/** Each recipe is one command and one typed pipeline, and gives the answer of DuckDB's own SQL on the same file. */
import { writeFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, onTestFinished, test } from 'vitest';
import { Count, table } from '../../../src/index.js';
import { json } from '../../support/cli.js';
import { database, scratch } from '../../support/fixtures.js';

test('counts by an error code inside free text', async () => {
  const path = scratch()('log.csv');
  const messages = (code) => [
    `Upload failed with E${code}, retrying`,
    `E${code}: timeout\nafter E999`,
    `café said "code=E${code}"`,
    `SE${code} and E${code}0 are no codes`,
    '',
  ];
  const lines = Array.from(
    { length: 500 },
    (_, id) => `${id},"${messages(400 + ((id * id) % 7))[id % 5].replaceAll('"', '""')}"`,
  );
  writeFileSync(path, `id,message\n${lines.join('\n')}\n`);
  const pattern = String.raw`\bE(\d{3})\b`;

  const connection = await (await DuckDBInstance.create()).connect();
  onTestFinished(() => connection.closeSync());
  const own = `select case when regexp_matches(message, $2) then regexp_extract(message, $2, 1) end as code, count(*)::integer as count
    from read_csv($1) group by all order by code nulls last`;
  const expected = (await connection.runAndReadAll(own, [path, pattern])).getRowObjectsJson();
  expect(expected.map(({ code }) => code)).toEqual(['400', '401', '402', '404', null]);

  expect(await json(['query', path, '--by', `code = regexp_extract(message, '${pattern}', 1)`, '--count'])).toEqual(
    expected,
  );
  const counts = table('log', { message: 'text?' })
    .derive((c) => ({ code: c.message.regexpExtract(pattern, 1) }))
    .apply(Count.perKey('code'));
  for (const target of [undefined, 'duckdb:']) {
    const db = await database(target);
    await db.ingest(path);
    expect(await db.run(counts)).toEqual(expected);
  }
});
