import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Combine, Create, Sum, table } from '../../../src/index.js';
import { keyfold } from '../../support/cli.js';
import { database, fails, scratch } from '../../support/fixtures.js';

function app(values) {
  const path = scratch()('app.db');
  new Sqlite(path)
    .exec(`create table t (k text not null, x DECIMAL(10, 2) not null, y numeric(8,3), z numeric(30,20));
      insert into t (k, x) values ${values.map((x) => `('a', ${x})`)}`)
    .close();
  return path;
}
const sums = table('t', { k: 'text', x: 'decimal(2)' }).apply(Combine.perKey('k', ['s = sum(x)', 'top = max(x)']));

test("an app's DECIMAL is only proposed, since SQLite does not enforce its scale", async () => {
  const path = app([1.234, 1]);
  const { stdout } = await keyfold(['schema', '--db', path, '--typescript']);
  expect(stdout).toContain("x: 'decimal(2)',\n  y: 'decimal(3)?',\n  z: 'real?',");
  const db = await database(path);
  expect(await db.run((await db.table('t')).apply(Sum.globally('x')))).toEqual([{ sum: 2.234 }]);
});

test('a saved decimal is declared as one', async () => {
  const path = scratch()('a.db');
  await (await database(path)).save(Create.of([{ x: 0.5 }], { x: 'decimal(2)' }), 't');
  expect((await keyfold(['schema', '--db', path, '--typescript'])).stdout).toContain("x: 'decimal(2)',");
});

test('the scale that a file happens to have does not bind a table that is saved from it', async () => {
  const db = await database();
  const { table: name } = await db.attach(scratch()('a.csv', 'x\n0.25\n0.5\n'));
  await db.save(await db.table(name), 't');
  await db.ingest([{ x: 0.125 }], { table: 't', mode: 'append' });
  expect(await db.run((await db.table('t')).apply(Sum.globally('x')))).toEqual([{ sum: 0.875 }]);
});

test.each([
  ['a pipeline', async (path) => (await database(path)).rollups.add(sums)],
  ['flags', (path) => keyfold(['rollup', 'add', 't', '--db', path, '--by', 'k', '--type', 'x=decimal(2)'])],
])("a rollup from %s gives the plain statement's answers, and its errors", async (_, add) => {
  const path = app([0.1, 0.2]);
  await add(path);
  const db = await database(path);
  const later = sums.derive('rest = s - top');
  expect((await db.explain(later)).rollups.used).toHaveLength(1);
  for (const rollups of [true, false])
    expect(await db.run(later, { rollups })).toEqual([{ k: 'a', s: 0.3, top: 0.2, rest: 0.1 }]);
  await db.ingest([{ k: 'a', x: 0.001 }], { table: 't', mode: 'append' });
  await fails(db.run(later), 'SCHEMA_MISMATCH', /declared as decimal\(2\), but holds 0.001/);
});

test("a decimal's rollup has the stored SQL of a real's", async () => {
  const stored = async (type) => {
    const handle = new Sqlite();
    const db = await database(handle);
    await db.save(Create.of([{ k: 'a', x: 0.5 }], { k: 'text', x: type }), 't');
    await db.rollups.add((await db.table('t')).apply(Sum.perKey('k', 'x')));
    return handle.prepare('select sql from sqlite_schema order by name').pluck().all();
  };
  expect(await stored('decimal(2)')).toEqual(await stored('real'));
});
