/** keyfold never costs an app its locks or its commits, and never reads what was not committed. */
import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, existsSync, linkSync, readdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { keyfold } from '../../../support/cli.js';
import { ROOT, scratch } from '../../../support/fixtures.js';
import { inProcess } from '../../../support/scripts.js';

// Each release of better-sqlite3 keeps its addon in another place, and loads it for the first database.
new Sqlite().close();
const ADDON = Object.keys(createRequire(import.meta.url).cache).find((path) => /better-sqlite3.*\.node$/.test(path));
const REFUSED = expect.stringMatching(/^BUSY: .*another copy of SQLite/);
const SUM = 'select sum(v) from t';

function appDatabase(mode) {
  const file = scratch();
  const path = file('data/app.db', '');
  new Sqlite(path)
    .exec(`pragma journal_mode = ${mode}; create table t (v integer not null); insert into t values (1)`)
    .close();
  // A copy of the addon is a second copy of SQLite.
  copyFileSync(ADDON, file('other.node'));
  return { file, path, values: { path, SUM, other: { nativeBinding: file('other.node') } } };
}

/** If the app has lost its locks, the first other process deletes its WAL, and the second misses its commit. */
const SEES_NEXT_COMMIT = `(elsewhere(path, SUM), app.exec('insert into t values (10)'), elsewhere(path, SUM))`;

describe.each([{}, { readonly: true }, { worker: true }])('another copy of SQLite, and open with %o', (options) => {
  test.each(['wal', 'delete'])('is refused while the app has the file open in mode %s, also through a link', (mode) => {
    const { file, path, values } = appDatabase(mode);
    symlinkSync(path, file('link.db'));
    const body = `
      const app = new Sqlite(path, other).exec('insert into t values (2)');
      const seen = [await outcome(open(path, options)), await outcome(open(link, options)), ${SEES_NEXT_COMMIT}];
      app.close();
      return [...seen, await (await open(path, options)).run(total)];`;
    expect(inProcess(body, { ...values, options, link: file('link.db') })).toEqual([
      REFUSED,
      REFUSED,
      13,
      [{ sum: 13 }],
    ]);
  });

  test.each(['wal', 'delete'])("does not hinder a handle of keyfold's own copy in mode %s", (mode) => {
    const body = `
      const unrelated = new Sqlite(path + '2', other).exec('create table t (v)');
      const app = new Sqlite(path).exec('insert into t values (2)');
      const [first, second] = [await open(path, options), await open(path, options)];
      if (!options.readonly) await second.ingest([{ v: 1 }], { table: 'more' });
      const seen = [await first.run(total), await second.run(total)];
      await Promise.all([first.close(), second.close()]);
      return [...seen, ${SEES_NEXT_COMMIT}, unrelated.open];`;
    expect(inProcess(body, { ...appDatabase(mode).values, options })).toEqual([[{ sum: 3 }], [{ sum: 3 }], 13, true]);
  });

  test.each([
    ['wal', ''],
    ['delete', 'pragma journal_mode = wal;'],
  ])('that opens the file later keeps its WAL, if the mode was %s', (mode, first) => {
    const { file, values } = appDatabase(mode);
    const body = `
      const db = await open(path, options);
      await db.run(total);
      await setTimeout(20);
      const app = new Sqlite(path, other).exec(first + 'insert into t values (2)');
      const seen = [await outcome(db.run(total))];
      await db.close();
      seen.push(${SEES_NEXT_COMMIT});
      app.close();
      for (let again; !again; await setTimeout(20)) {
        again = await open(path, options).catch(() => undefined);
        if (again) seen.push(await again.run(total), await again.close());
      }
      return seen;`;
    expect(inProcess(body, { ...values, options, first })).toEqual([REFUSED, 13, [{ sum: 13 }], null]);
    expect(readdirSync(file('data'))).toEqual(['app.db']);
  });

  test('that opens the file later keeps its open transaction and its lock in rollback mode', () => {
    const body = `
      const db = await open(path, options);
      const app = new Sqlite(path, other).exec('pragma synchronous = off; begin; insert into t values (2)');
      const seen = [await outcome(db.run(total))];
      await db.close();
      seen.push(elsewhere(path, 'insert into t values (100)'));
      app.exec('commit');
      return [...seen, elsewhere(path, SUM)];`;
    expect(inProcess(body, { ...appDatabase('delete').values, options })).toEqual([REFUSED, 'SQLITE_BUSY', 3]);
  });
});

test('a connection whose WAL another copy has deleted is refused, and leaves the next WAL alone', () => {
  const body = `
    const db = await open(path);
    new Sqlite(path, other).exec('insert into t values (2)').close();
    const seen = [await outcome(db.run(total)), await outcome(db.ingest([{ v: 1 }], { table: 'more' })), await outcome(open(path))];
    const app = new Sqlite(path, other).exec('insert into t values (4)');
    await db.close();
    return [...seen, ${SEES_NEXT_COMMIT}];`;
  expect(inProcess(body, appDatabase('wal').values)).toEqual([REFUSED, REFUSED, REFUSED, 17]);
});

test('a database that keyfold has just made is guarded too', () => {
  const { file, values } = appDatabase('wal');
  const body = `
    const db = await open(path);
    await db.ingest([{ v: 1 }], { table: 't' });
    const app = new Sqlite(path, other).exec('insert into t values (2)');
    const refused = await outcome(db.drop('t'));
    await db.close();
    return [refused, ${SEES_NEXT_COMMIT}];`;
  expect(inProcess(body, { ...values, path: file('new.db') })).toEqual([REFUSED, 13]);
});

test("the app's own handle works, whichever copy it is of", () => {
  const body = `
    const app = new Sqlite(path, other);
    const db = await open(app);
    const rows = await db.run(total);
    await db.close();
    return [rows, ${SEES_NEXT_COMMIT}];`;
  expect(inProcess(body, appDatabase('wal').values)).toEqual([[{ sum: 1 }], 11]);
});

describe('a path that is part of a live database', () => {
  const USES = `[
    (name) => db.export(total, name, { format: 'xlsx' }),
    (name) => db.profile(total, name),
    (name) => db.ingest(name, { table: 'u' }),
    (name) => db.ingest([csv, name], { table: 'u' }),
    (name) => db.ingest(csv, { table: 'u', rejects: name }),
    (name) => db.run(fromFile(name, { v: 'integer' }).apply(Count.globally())),
    (name) => open('duckdb:' + path),
  ]`;
  const locks = `fs.readdirSync('/proc/self/fd').flatMap((each) =>
    fs.existsSync('/proc/self/fdinfo/' + each) ? fs.readFileSync('/proc/self/fdinfo/' + each, 'utf8').match(/POSIX.*/g) ?? [] : []).sort()`;

  test.runIf(process.platform === 'linux').each([
    ['wal', 'path', ['-wal', '-shm', '-journal']],
    ['wal', 'undefined', ['-wal', '-shm']],
    ['delete', 'undefined', ['-journal']],
  ])('is refused, and the locks stay, in mode %s with open(%s)', (mode, target, endings) => {
    const { file, path, values } = appDatabase(mode);
    symlinkSync(path, file('link.csv'));
    symlinkSync(path + endings[0], file('sidecar.csv'));
    linkSync(path, file('hard.csv'));
    const names = [
      path,
      ...endings.map((ending) => path + ending),
      ...['link', 'sidecar', 'hard'].map((name) => file(`${name}.csv`)),
    ];
    const body = `
      const db = await open(${target});
      const app = new Sqlite(path).exec('begin; insert into t values (2)');
      if (${mode === 'wal'}) app.exec('commit');
      const [before, outcomes] = [${locks}, []];
      for (const name of names) for (const use of ${USES}) outcomes.push(await outcome(use(name)));
      for (const name of names.filter((each) => each.endsWith('-shm'))) outcomes.push(await outcome(open(name)));
      const after = ${locks};
      if (app.inTransaction) app.exec('commit');
      return { outcomes, before, after, sum: ${SEES_NEXT_COMMIT} };`;
    const { outcomes, before, after, sum } = inProcess(body, { ...values, names, csv: file('a.csv', 'v\n1\n') });
    for (const each of outcomes)
      expect(each).toMatch(/^(?:INVALID_ARGUMENT|BAD_INPUT|NOT_A_DATABASE): .*(?:database|this load needs)/);
    expect(before).not.toEqual([]);
    expect([after, sum]).toEqual([before, 13]);
  });

  test.runIf(process.platform === 'linux')('is known by its lock, where it has no mark yet', () => {
    const body = `
      const app = new Sqlite(path).exec('begin; create table t (v)');
      return [await outcome((await open()).ingest(path)), elsewhere(path, 'create table u (v)')];`;
    expect(inProcess(body, { path: scratch()('new.db') })).toEqual([
      expect.stringMatching(/has locked it/),
      'SQLITE_BUSY',
    ]);
  });

  test('is refused as a saved query, and in a folder of Parquet files', async () => {
    const { file, path } = appDatabase('wal');
    const app = new Sqlite(path).exec('insert into t values (2)');
    onTestFinished(() => void app.close());
    symlinkSync(path, file('data/part.parquet'));
    for (const args of [
      ['run', path],
      ['query', file('data')],
    ])
      expect(await keyfold(args)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('it is a SQLite database'),
      });
    expect(inProcess('return elsewhere(path, SUM)', { path, SUM })).toBe(3);
    expect(existsSync(`${path}-wal`)).toBe(true);
  });
});

describe('a user who cannot write', () => {
  const FILL = `delete from t; with recursive n(i) as (select 1 union all select i + 1 from n where i < 50000) insert into t select 200 from n`;

  test.each([
    ['a hot journal', 'delete', `${FILL}; pragma cache_size = 5; begin; update t set v = 2`, '-journal', 0o444],
    [
      'a hot journal in a read-only folder',
      'delete',
      `${FILL}; pragma cache_size = 5; begin; update t set v = 2`,
      '-journal',
      0o666,
    ],
    ['a WAL without its index', 'wal', `${FILL}; pragma cache_size = 5; begin; update t set v = 2`, '-wal', 0o444],
  ])('reads just what was committed, from a file with %s, also through a link', (_, mode, sql, ending, permissions) => {
    const { file, path } = appDatabase(mode);
    const writer = `new (require('better-sqlite3'))(process.argv[1]).exec(process.argv[2]); fs.rmSync(process.argv[1] + '-shm', { force: true }); process.kill(process.pid, 'SIGKILL')`;
    expect(spawnSync(process.execPath, ['-e', writer, path, sql], { cwd: ROOT }).signal).toBe('SIGKILL');
    symlinkSync(path, file('link.db'));
    for (const each of [path, path + ending]) chmodSync(each, permissions);
    chmodSync(file(), 0o755);
    chmodSync(file('data'), 0o555);
    // The other user may be unable to read the checkout, so a first query loads the modules.
    const body = `
      await (await open(sound, { readonly: true })).run(total);
      if (process.getuid() === 0) process.setuid(65534);
      const sums = [];
      for (const path of paths) sums.push(...(await (await open(path, { readonly: true })).run(total)));
      return sums;`;
    try {
      expect(inProcess(body, { sound: appDatabase(mode).path, paths: [file('link.db'), path] })).toEqual([
        { sum: 10_000_000 },
        { sum: 10_000_000 },
      ]);
    } finally {
      chmodSync(file('data'), 0o755);
    }
  });
});
