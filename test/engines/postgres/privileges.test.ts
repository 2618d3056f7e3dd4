import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { Create } from '../../../src/index.js';
import { keyfold } from '../../support/cli.js';
import { database, fails, rowsOf, scratch } from '../../support/fixtures.js';
import { PASSWORD, startPostgres } from '../servers.mjs';

const app = {};
const NAME = 'shop.Pay "slips"';
const TABLE = 'shop."Pay ""slips"""';
const ROWS = [
  { pay: 10, tenant: 'ann', level: 1 },
  { pay: 20, tenant: 'bob', level: 1 },
  { pay: 30, tenant: 'ann', level: 9 },
];
const urlOf = (user) => app.server.url.replace('keyfold:', `${user}:`);
const replace = async (rows, target = app.server.url) =>
  (await database(target)).ingest(rows, { table: NAME, mode: 'replace' });

beforeAll(async () => {
  app.server = await startPostgres();
  app.pool = new pg.Pool({ connectionString: app.server.url }).on('error', () => {});
  for (const role of ['ann', 'bob', 'boss', 'lead', 'loader', 'stranger'])
    await app.pool.query(`create user ${role} password '${PASSWORD}'`);
  await app.pool.query('grant boss to loader');
});
afterAll(async () => {
  await app.pool?.end();
  await app.server?.stop();
});
beforeEach(async () => {
  await app.pool.query(`drop schema if exists shop cascade; create schema shop; grant all on schema shop to public;
    create table ${TABLE} (tenant varchar(9), level integer, pay integer);
    insert into ${TABLE} values ('ann', 1, 1), ('bob', 1, 2);
    alter table ${TABLE} owner to boss, enable row level security, force row level security;
    create policy own on ${TABLE} using (tenant = current_user) with check (level > 0);
    create policy "Low" on ${TABLE} as restrictive for select to ann, bob using (level < 5);
    revoke truncate on ${TABLE} from boss;
    grant select on ${TABLE} to ann;
    grant select (tenant), update (pay) on ${TABLE} to bob;
    grant insert on ${TABLE} to lead with grant option;
    grant references on ${TABLE} to public;
    alter default privileges for role keyfold, loader in schema shop grant all on tables to stranger, public`);
});

async function access() {
  const { rows } = await app.pool.query(
    `select relowner::regrole::text, relrowsecurity, relforcerowsecurity,
      array(select unnest(relacl)::text order by 1) as grants,
      array(select attname || unnest(attacl)::text from pg_attribute where attrelid = c.oid order by 1) as columns,
      array(select concat(polname, polcmd, polpermissive, polroles, pg_get_expr(polwithcheck, polrelid))
        from pg_policy where polrelid = c.oid order by 1) as policies
    from pg_class c where oid = to_regclass($1)`,
    [TABLE],
  );
  return rows[0];
}

test.each([
  ['ingest', () => replace(ROWS)],
  ["a member of the owner's role", () => replace(ROWS, urlOf('loader'))],
  ["an app's Kysely", () => replace(ROWS, new Kysely({ dialect: new PostgresDialect({ pool: app.pool }) }))],
  ['save', async () => (await database(app.server.url)).save(Create.of(ROWS), NAME, { mode: 'replace' })],
  [
    '--into',
    async () => {
      await (await database(app.server.url)).ingest(ROWS, { table: 'fresh' });
      expect((await keyfold(['query', 'fresh', '--db', app.server.url, '--into', NAME, '--replace'])).code).toBe(0);
    },
  ],
  [
    '--replace',
    async () => {
      const file = scratch()('a.json', JSON.stringify(ROWS));
      expect((await keyfold(['ingest', file, '--db', app.server.url, '--table', NAME, '--replace'])).code).toBe(0);
    },
  ],
])('a replace by %s keeps the owner, the grants and the row security', async (_route, run) => {
  const before = await access();
  await run();
  expect(await access()).toEqual(before);
  expect(await rowsOf(await database(urlOf('ann')), NAME)).toEqual([ROWS[0]]);
  await fails(rowsOf(await database(urlOf('stranger')), NAME), 'ENGINE_ERROR', /permission denied/);
});

test('default privileges do not open a table that had no grants', async () => {
  await app.pool.query(
    `drop table ${TABLE}; create table public.closed (n integer); alter table closed set schema shop`,
  );
  await (await database(app.server.url)).ingest(ROWS, { table: 'shop.closed', mode: 'replace' });
  await fails(rowsOf(await database(urlOf('stranger')), 'shop.closed'), 'ENGINE_ERROR', /permission denied/);
});

const DELEGATE = `set role lead; grant insert on ${TABLE} to bob; reset role`;

test('a grant keeps its grantor', async () => {
  await app.pool.query(DELEGATE);
  const before = await access();
  await replace(ROWS);
  expect(await access()).toEqual(before);
  expect(before.grants).toContain('bob=a/lead');
});

test.each([
  ["a policy's column is gone", '', { pay: 1, level: 1 }, /policy own .*"tenant", which the new rows lack/],
  [
    "a policy's column changes its type",
    '',
    { ...ROWS[0], level: 'x' },
    /"level", which would change from integer to text/,
  ],
  ["a grant's column is gone", '', { tenant: 'ann', level: 1 }, /grant to bob .*"pay"/],
  ['the user cannot act as a grantor', DELEGATE, ROWS[0], /grant to bob .*role "lead"/],
  [
    'the owner may create no table',
    'revoke create on schema shop from public; grant create on schema shop to loader',
    ROWS[0],
    /owner boss/,
  ],
  [
    'a security label cannot be set',
    `insert into pg_seclabel select '${TABLE}'::regclass, 'pg_class'::regclass, 3, 'masking', 'hidden'`,
    ROWS[0],
    /security label for masking/,
  ],
])('the old table stays if %s', async (_case, setup, row, message) => {
  await app.pool.query(setup);
  const before = await access();
  await fails(replace([row], urlOf('loader')), 'SCHEMA_MISMATCH', message);
  expect(await access()).toEqual(before);
  expect((await app.pool.query(`select pay from ${TABLE}`)).rows).toEqual([{ pay: 1 }, { pay: 2 }]);
});
