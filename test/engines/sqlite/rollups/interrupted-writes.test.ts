import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Combine, Count, Max, open, Sum, table } from '../../../../src/index.js';
import { database, ROOT, scratch } from '../../../support/fixtures.js';

const totals = table('t', { k: 'text', n: 'integer' }).apply(
  Combine.perKey('k', { rows: Count.of(), n: Sum.of('n'), most: Max.of('n') }),
);
const PLAIN = 'select k, count(*) as rows, sum(n) as n, max(n) as most from t group by k order by k';
const parent = (actions = '') =>
  `create table t (id integer primary key, code int unique, k text not null, n int not null, up int ${actions});`;
const child = (actions) => `create table child (id int references t ${actions});`;

async function withRollup(schema, rows) {
  const app = new Sqlite().exec(`${schema}; ${rows}`);
  const db = await database(app);
  await db.rollups.add('t', { by: 'k', columns: 'n' });
  return { app, db, status: async () => (await db.rollups.list())[0].status };
}

describe('a rollup of a table whose writes can be interrupted', () => {
  test.each([
    [
      "a cascade fires a child's trigger that updates the row again",
      `${parent()} ${child('on update cascade')}
       create trigger bump after update on child begin update t set n = n + 1, k = 'c' where id = new.id; end`,
      'insert into child values (1)',
      "update t set id = 5, k = 'b' where id = 1",
    ],
    [
      'a replace cascades to the row that is being updated',
      parent('references t on delete cascade'),
      'update t set up = 1 where id = 2',
      'update or replace t set code = 1 where id = 2',
    ],
    [
      "a child's trigger puts a deleted row back",
      `${parent()} ${child('on delete cascade')}
       create trigger revive after delete on child begin insert into t values (old.id, 1, 'a', 1, null); end`,
      'insert into child values (1)',
      'delete from t where id = 1',
    ],
    [
      'a trigger changes the row before it is updated',
      `${parent()} create trigger early before update of k on t begin update t set n = n + 10 where id = old.id; end`,
      '',
      "update t set k = 'b' where id = 1",
    ],
  ])('is right when %s', async (_name, schema, rows, write) => {
    const { app, db, status } = await withRollup(
      schema,
      `insert into t values (1, 1, 'a', 1, null), (2, 2, 'a', 2, null); ${rows}`,
    );
    app.exec("insert into t values (3, 3, 'z', 3, null) on conflict do nothing; update t set n = 4 where id = 3");
    expect(await status()).toBe('live');
    app.exec(write);
    expect([await status(), await db.run(totals)]).toEqual(['live', app.prepare(PLAIN).all()]);
    expect((await db.explain(totals)).rollups.used).toEqual(['t_by_k']);
  });

  test('stays live through cascades that only delete, and through triggers that only check', async () => {
    const { app, db, status } = await withRollup(
      `${parent('references t on delete cascade')}
       create trigger checks before update on t when new.n < 0 begin select raise(abort, 'no update'); end`,
      "insert into t values (1, 1, 'a', 1, null), (2, 2, 'a', 2, 1), (3, 3, 'b', 4, null)",
    );
    app.exec('delete from t where id = 1; update t set n = 7');
    expect([await status(), await db.run(totals)]).toEqual(['live', [{ k: 'b', rows: 1, n: 7, most: 7 }]]);
  });

  test('is idle from when a trigger that can fail a write is added, until a refresh', async () => {
    const { app, db, status } = await withRollup(parent() + child('on update cascade'), '');
    app.exec("create trigger stop after update on child begin select raise(fail, 'stopped'); end");
    expect((await db.explain(totals)).rollups.passedOver.join()).toMatch(/the triggers/);
    await db.rollups.refresh();
    expect(await status()).toBe('live');
  });

  test('gives the answer of plain SQL under random foreign key actions, triggers and writes', async () => {
    const oneOf = fc.constantFrom;
    const id = fc.integer({ min: 1, max: 4 });
    const action = oneOf('cascade', 'cascade', 'set null', 'no action');
    const actions = fc.tuple(action, action).map(([a, b]) => `on update ${a} on delete ${b}`);
    const trigger = fc
      .tuple(
        oneOf(
          'after update on child',
          'after delete on child',
          'before update of k on t',
          'before delete on t',
          'after update of id on t',
        ),
        oneOf(
          'update t set n = n + 1',
          'delete from t where id = 2',
          "insert or replace into t values (old.id, old.id, 'c', 1, null)",
          "select raise(fail, 'stopped')",
          'select raise(ignore)',
        ),
      )
      .map(([event, body]) => `${event} begin ${body}; end`);
    const write = fc
      .tuple(oneOf('abort', 'replace', 'replace', 'ignore', 'fail'), id, id, id)
      .chain(([way, a, b, c]) =>
        oneOf(
          `insert or ${way} into t values (${a}, ${b}, 'b', ${c}, null); insert into child values (${a})`,
          `update or ${way} t set id = ${b}, n = ${c} where id = ${a}`,
          `update or ${way} t set code = ${b}, k = 'k${c}' where id = ${a}`,
          `update or ${way} t set up = ${b} where id = ${a}`,
          `delete from t where id = ${a}`,
        ),
      );
    let served = 0;
    const property = fc.asyncProperty(
      fc.oneof(
        oneOf(''),
        actions.map((each) => `references t ${each}`),
      ),
      actions,
      fc.array(trigger, { maxLength: 2 }),
      fc.array(write, { minLength: 5, maxLength: 5 }),
      async (own, children, triggers, writes) => {
        const app = new Sqlite().exec(`${parent(own)} ${child(children)}
          insert into t values (1, 1, 'a', 1, null), (2, 2, 'a', 2, 1), (3, 3, 'b', 4, 3); insert into child values (1), (2), (3);
          ${triggers.map((each, index) => `create trigger app_${index} ${each};`).join('')}`);
        const db = await open(app, { onWarning() {} });
        await db.rollups.add('t', { by: 'k', columns: 'n' });
        for (const statement of writes) {
          try {
            app.exec(statement);
          } catch (error) {
            expect(error.message).toMatch(/constraint failed|stopped|too many levels/);
          }
          expect(await db.run(totals)).toEqual(app.prepare(PLAIN).all());
          served += (await db.explain(totals)).rollups.used.length;
        }
        app.close();
      },
    );
    const numRuns = Number(process.env.FUZZ_RUNS ?? 120);
    await fc.assert(property, { seed: 23, endOnFailure: true, numRuns });
    expect(served).toBeGreaterThan(3 * numRuns);
  }, 600_000);
});

test.each(['wal', 'delete'])(
  'a rollup is right after its writer is killed, in %s mode',
  async (mode) => {
    const path = scratch()('app.db');
    const app = new Sqlite(path).exec(`pragma journal_mode = ${mode}; ${parent()}`);
    const db = await database(app);
    await db.rollups.add('t', { by: 'k', columns: 'n' });
    // It spends its time in writes, in merges of the log and in rebuilds, so the kills meet all three.
    const writer = `
    import Sqlite from 'better-sqlite3';
    import { open } from 'keyfold';
    const app = new Sqlite(process.argv[1]);
    const db = await open(app, { onWarning() {} });
    for (let turn = 0; ; turn++) {
      app.exec(\`insert into t (k, n) select value % 7, value * \${turn} from json_each('[\${[...Array(300).keys()]}]');
        update t set n = n + 1 where id % 5 = 0; delete from t where id % 3 = \${turn % 3}\`);
      await (turn % 2 ? db.rollups.refresh() : db.rollups.add('t', { by: 'k', columns: 'n' }));
      if (turn === 0) console.log('started');
    }`;
    for (const milliseconds of [0, 3, 7, 13, 21, 34]) {
      const child = spawn(process.execPath, ['--input-type=module', '-e', writer, path], { cwd: ROOT });
      await once(child.stdout, 'data');
      await setTimeout(milliseconds);
      child.kill('SIGKILL');
      await once(child, 'exit');
      expect(await db.run(totals)).toEqual(app.prepare(PLAIN).all());
      expect((await db.explain(totals)).rollups.used).toEqual(['t_by_k']);
    }
    app.close();
  },
  120_000,
);
