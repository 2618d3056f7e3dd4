import { spawn } from 'node:child_process';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Create, Max, table } from '../../../src/index.js';
import { BIN } from '../../support/cli.js';
import { collect, database, fails } from '../../support/fixtures.js';
import { startPgBouncer, startPostgres } from '../servers.mjs';

const app = {};
const SOON = { timeout: 20_000 };
beforeAll(async () => {
  app.server = await startPostgres();
  app.bouncer = await startPgBouncer(app.server.url);
  app.pool = new pg.Pool({ connectionString: app.server.url }).on('error', () => {});
  await app.pool.query(`alter database postgres set extra_float_digits = -3;
    create view sleepy as select 1::bigint as n from pg_sleep(600);
    create view endless as select generate_series(1, 1e12::bigint) as n`);
});
afterAll(async () => {
  await app.pool?.end();
  await app.bouncer?.stop();
  await app.server?.stop();
});

/** What each backend waits for that runs a query of the view. */
async function waits(view) {
  const sql = `select wait_event from pg_stat_activity where state = 'active' and query like '%"${view}"%' and pid <> pg_backend_pid()`;
  return (await app.pool.query(sql)).rows.map((row) => row.wait_event);
}

test('behind PgBouncer, results are exact and no setting reaches another client', async () => {
  const other = new pg.Pool({ connectionString: app.bouncer.url });
  onTestFinished(() => other.end());
  const settings = async () => (await other.query('select name, setting from pg_settings')).rows;
  const before = await settings();
  const rows = [{ x: 0.1 + 0.2 }];
  const seen = [];
  // This looks between any two of keyfold's transactions.
  const watched = (work) =>
    Promise.all([
      work,
      (async () => {
        for (let round = 0; round < 20; round++) seen.push(await settings());
      })(),
    ]);
  for (const target of [app.bouncer.url, new Kysely({ dialect: new PostgresDialect({ pool: other }) })]) {
    const db = await database(target);
    await db.ingest(rows, { table: 'exact', mode: 'replace' });
    const exact = await db.table('exact');
    expect((await watched(db.run(exact)))[0]).toEqual(rows);
    expect(await collect(db.stream(exact))).toEqual(rows);
    await fails(db.run(Create.of([{ n: 2 ** 52 }]).derive('m = n * n')), 'INTEGER_OVERFLOW', /64 bits/);
    seen.push(await settings());
  }
  for (const each of seen) expect(each).toEqual(before);
});

describe.each(['server', 'bouncer'])('through the %s', (route) => {
  const sleepy = table('sleepy', { n: 'integer?' });
  const isAsleep = () => expect.poll(() => waits('sleepy'), SOON).toEqual(['PgSleep']);
  const hasEnded = (view) => expect.poll(() => waits(view), SOON).toEqual([]);

  test.each([
    ['run', (db, options) => db.run(sleepy, options)],
    ['stream', (db, options) => collect(db.stream(sleepy, options))],
  ])('an aborted %s is cancelled on the server', async (_name, start) => {
    const [db, controller] = [await database(app[route].url), new AbortController()];
    const failure = start(db, { signal: controller.signal }).catch((error) => error);
    await isAsleep();
    controller.abort();
    expect(await failure).toMatchObject({ name: 'AbortError' });
    await hasEnded('sleepy');
    expect(await db.run(Create.of([{ n: 1 }]))).toEqual([{ n: 1 }]);
  });

  test('a query ends with the command that is killed', async () => {
    const command = spawn(process.execPath, [BIN, 'query', 'sleepy', '--db', app[route].url], { stdio: 'ignore' });
    onTestFinished(() => void command.kill());
    await isAsleep();
    command.kill('SIGKILL');
    await hasEnded('sleepy');
  });

  test.each(['left', 'closed'])('a stream holds the server back, and ends when it is %s', async (how) => {
    const db = await database(app[route].url);
    const batches = db.batches(table('endless', { n: 'integer?' }));
    expect((await batches.next()).value[0]).toEqual([1]);
    await expect.poll(() => waits('endless'), SOON).toEqual(['ClientWrite']);
    await (how === 'left' ? batches.return() : db.close());
    await hasEnded('endless');
  });
});

test('a stream uses parallel workers', async () => {
  await app.pool.query(`create table big as select generate_series(1, 5000) as n; analyze big;
    create function in_worker(n integer) returns integer parallel safe language plpgsql cost 10000
      as 'begin return (not exists (select from pg_stat_get_activity(pg_backend_pid()) where backend_type = ''client backend''))::integer; end';
    create view work as select in_worker(n) as worker from big`);
  const db = await database(
    `${app.server.url}?options=${encodeURIComponent('-cparallel_leader_participation=off -cmin_parallel_table_scan_size=0')}`,
  );
  expect(await collect(db.stream((await db.table('work')).apply(Max.globally('worker'))))).toEqual([{ max: 1 }]);
});
