import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { migrate } from 'drizzle-orm/better-sqlite3/migrator';
import { expect, onTestFinished, test } from 'vitest';
import { Sum, table } from '../../../src/index.js';
import { database } from '../../support/fixtures.js';

const totals = table('orders', { region: 'text', total: 'integer' }).apply(Sum.perKey('region', 'total'));
const COLUMNS = 'id: integer().primaryKey(), region: text().notNull(), total: integer().notNull()';

test("drizzle-kit leaves a rollup whole, and no migration breaks the app's writes", async () => {
  // The schema must lie where it can import drizzle-orm.
  const folder = mkdtempSync(join(import.meta.dirname, 'app-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const kit = (columns, ...args) => {
    writeFileSync(
      join(folder, 'schema.ts'),
      `import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core'; export const orders = sqliteTable('orders', { ${columns} });`,
    );
    const bin = join(import.meta.dirname, '../node_modules/drizzle-kit/bin.cjs');
    return String(
      execFileSync(process.execPath, [bin, ...args, '--dialect=sqlite', '--schema=schema.ts'], { cwd: folder }),
    );
  };
  const app = new Sqlite(join(folder, 'app.db'));
  onTestFinished(() => void app.close());
  const migrateTo = (columns) => {
    kit(columns, 'generate', '--out=out');
    migrate(drizzle(app), { migrationsFolder: join(folder, 'out') });
  };
  const db = await database(app, { onWarning() {} });
  const afterWrite = async () => {
    app.exec("insert into orders (region, total) values ('north', 1)");
    return [(await db.run(totals))[0].sum, (await db.explain(totals)).rollups.used.length];
  };

  migrateTo(`${COLUMNS}, tip: integer()`);
  await db.rollups.add('orders', { by: 'region' });
  expect(kit(`${COLUMNS}, tip: integer()`, 'push', '--url=app.db')).toMatch(/No changes detected/);
  expect(await afterWrite()).toEqual([1, 1]);

  // This drops a column of the rollup, and makes the table again for the new default.
  migrateTo(`${COLUMNS}.default(0)`);
  expect(await afterWrite()).toEqual([2, 0]);
  await db.rollups.refresh();
  expect(await afterWrite()).toEqual([3, 1]);
}, 300_000);
