/** A command never loses a file: not its input, not another of its outputs, and not to a signal. */
import { linkSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { stringifyQuery, table } from '../../src/index.js';
import { BIN, json, keyfold, start } from '../support/cli.js';
import { database, fails, ROOT, scratch } from '../support/fixtures.js';

const CSV = 'k,v\na,1\n';
const MUCH = `k,v\n${`${'a'.repeat(90)},2\n`.repeat(30_000)}`;
const contents = (file) =>
  readdirSync(file(), { withFileTypes: true }).map(({ name }) => [
    name,
    ['sub', 'later'].includes(name) || readFileSync(file(name), 'latin1'),
  ]);

function enterFolder() {
  const file = scratch();
  process.chdir(file());
  onTestFinished(() => process.chdir(ROOT));
  file('t.csv', CSV);
  return file;
}

/** Resolves when the process has read nearly all of it, and is waiting for more. */
const feed = (child, text) => new Promise((resolve) => child.stdin.write(text, resolve));

describe('a new database', () => {
  test('keeps the rows of a load that shares it with one that fails', async () => {
    const db = ['--db', scratch()('n.db')];
    const [failing, slow] = ['a', 'b'].map((name) => start(['ingest', '-', ...db, '--table', name]));
    await feed(failing.child, MUCH);
    await feed(slow.child, MUCH);
    failing.child.stdin.end('a,1,surplus\n');
    expect((await failing.ended).code).toBe(1);
    expect((await keyfold(['ingest', '-', ...db, '--table', 'a'], { stdin: CSV })).code).toBe(0);
    slow.child.stdin.end();
    expect((await slow.ended).code).toBe(0);
    expect((await json(['tables', ...db])).map(({ table, rows }) => [table, rows])).toEqual([
      ['a', 1],
      ['b', 30_000],
    ]);
  });

  test.each([false, true])('that something else deletes is not written to (made again: %s)', async (isMadeAgain) => {
    const file = scratch();
    const db = await database(file('n.db'));
    rmSync(file('n.db'));
    if (isMadeAgain) file('n.db', '');
    await fails(db.ingest([{ v: 1 }], { table: 't' }), 'FILE_ERROR', /deleted or replaced/);
  });
});

describe('two paths that are one file', () => {
  test.each([
    'query - --output t.csv < t.csv',
    'query - --rejects t.csv < t.csv',
    'query /dev/stdin --save t.csv < t.csv',
    'query t.csv >> t.csv',
    'query t.csv --output soft.csv',
    'query t.csv --output sub/../hard.csv',
    'query t.csv --rejects o.csv --output ./o.csv',
    'query t.csv --rejects later --output o.csv',
    'query t.csv --save o.json --output sub/../o.json',
    'query t.csv --rejects q.json >> q.json',
    'query t --db a.db --output a.db-wal --format csv',
    'normalize t.csv --bounds q.json --rejects q.json',
    'run q.json t.csv --rejects q.json',
    'run q.json t.csv --save q.json --output q.json',
    'schema - --output t.csv < t.csv',
    'ingest t.csv --db n.db --rejects n.db',
    'ingest t.csv --db a.db --append --rejects a.db-journal',
  ])('are refused, and nothing changes: %s', async (line) => {
    const file = enterFolder();
    await keyfold(['ingest', 't.csv', '--db', 'a.db']);
    await keyfold(['query', 't.csv', '--save', 'q.json']);
    mkdirSync('sub');
    linkSync('t.csv', 'hard.csv');
    symlinkSync('t.csv', 'soft.csv');
    symlinkSync('sub/../o.csv', 'later');
    const before = contents(file);
    const ended = await start([], ['sh', '-c', `"$0" "$1" ${line}`, process.execPath, BIN]).ended;
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining('are the same file') });
    expect(contents(file)).toEqual(before);
  });

  test.each(['--save', '--rejects', '--format csv --output'])(
    '%s does not overwrite a database that it is given by mistake',
    async (flags) => {
      const file = enterFolder();
      await keyfold(['ingest', 't.csv', '--db', 'a.db']);
      const before = contents(file);
      expect((await keyfold(['query', 't.csv', ...flags.split(' '), 'a.db'])).stderr).toContain(
        'would overwrite the database',
      );
      expect(contents(file)).toEqual(before);
    },
  );

  test('may both be a device, or both be read, which gets a note', async () => {
    enterFolder();
    expect((await keyfold(['query', 't.csv', '--rejects', '/dev/null', '--output', '/dev/null'])).code).toBe(0);
    expect(await keyfold(['query', 't.csv', './t.csv', '--count'])).toMatchObject({
      stdout: 'count\n2\n',
      stderr: expect.stringContaining('read twice'),
    });
  });

  test('a saved query can be saved over itself', async () => {
    enterFolder();
    await keyfold(['query', 't.csv', '--where', 'v > :least', '--save', 'q.json']);
    expect((await keyfold(['run', 'q.json', 't.csv', '--param', 'least=0', '--save', 'q.json'])).code).toBe(0);
    expect(await json(['run', 'q.json', 't.csv'])).toEqual([{ k: 'a', v: 1 }]);
  });

  test("the rejects of several tables' files are all kept", async () => {
    const file = enterFolder();
    file('q.json', stringifyQuery(table('a', { k: 'text' }).join(table('b', { k: 'text' }), 'k')));
    await keyfold([
      'run',
      'q.json',
      ...['a', 'b'].map((name) => file(`${name}.csv`, `${CSV}${name},2,3\n`)),
      '--rejects',
      'r.csv',
    ]);
    expect((await json(['query', 'r.csv'])).map(({ record }) => record)).toEqual(['a,2,3', 'b,2,3']);
  });
});

describe.each(['SIGINT', 'SIGTERM', 'SIGKILL'])('%s leaves the earlier files, and no others', (signal) => {
  async function interrupt(args, isReady) {
    const file = enterFolder();
    file('out.csv', 'earlier');
    file('many.csv', `k,v\n${'a,1\n'.repeat(5000)}`);
    const pairs = table('many', { k: 'text', v: 'integer' });
    file('q.json', stringifyQuery(pairs.join(pairs, 'k', { as: { v: 'w' } })));
    const before = contents(file);
    const { child, ended } = start(args);
    await isReady(child);
    child.kill(signal);
    expect((await ended).signal).toBe(signal);
    expect(contents(file)).toEqual(before);
  }

  test('while rows are rejected', () =>
    interrupt(['query', '-', '--rejects', 'out.csv'], (child) =>
      feed(child, `k,v\na,1\nb,2\nc,3,4\n${MUCH.slice(4)}`),
    ));

  test('while the output is written', () =>
    interrupt(['run', 'q.json', 'many.csv', '--output', 'out.csv', '--save', '-'], async (child) => {
      const saved = vi.fn();
      child.stdout.on('data', saved);
      await vi.waitFor(() => expect(saved).toHaveBeenCalled(), 30_000);
      await setTimeout(300);
    }));
});

test('a failed load leaves the earlier rejects', async () => {
  const file = enterFolder();
  file('r.csv', 'earlier');
  expect((await keyfold(['query', file('bad.csv', 'k,v\n"open'), '--rejects', 'r.csv'])).code).toBe(1);
  expect([readFileSync('r.csv', 'utf8'), readdirSync('.').filter((name) => name.endsWith('.partial'))]).toEqual([
    'earlier',
    [],
  ]);
});
