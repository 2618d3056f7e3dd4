/** The work that is measured in a process of its own. It prints its findings as JSON. */
import { closeSync, openSync, statSync, writeSync } from 'node:fs';
import { handWritten, pipeline, QUESTIONS, SCHEMA } from './data.mjs';
import { median, timed } from './measure.mjs';
import { askKeyfold, loadKeyfold, PEERS, Sqlite } from './peers.mjs';

async function medianOf(count, work) {
  const times = [];
  for (let run = 0; run < count; run++) times.push((await timed(work)).milliseconds);
  return median(times);
}

const ROLLED_UP = ['q1', 'q2', 'q3', 'q4', 'q5', 'q7'];

const JOBS = {
  async questions(files, peer) {
    const ask = await PEERS[peer](files);
    const found = {};
    for (const name of files.asked) {
      const { milliseconds, result } = await timed(() => ask(QUESTIONS[name]));
      const digest = await result();
      found[name] = digest ? { milliseconds, digest } : {};
    }
    return found;
  },

  async window({ db: path, output }, target) {
    const db = new Sqlite(path);
    const sql = handWritten(QUESTIONS.normalize, 'SQLite', 'window');
    if (target === 'table') return db.exec(`create table normalized as ${sql}`).name;
    const file = openSync(output, 'w');
    let lines = [
      db
        .prepare(sql)
        .columns()
        .map(({ name }) => name),
    ];
    for (const row of db.prepare(sql).raw().iterate()) {
      if (lines.push(row) < 1000) continue;
      writeSync(file, `${lines.join('\n')}\n`);
      lines = [];
    }
    writeSync(file, lines.map((line) => `${line}\n`).join(''));
    closeSync(file);
    return output;
  },

  /** Each answer builds its pipeline anew, so that planning is in the time. */
  async rollups({ db: path, asked }) {
    const keyfold = await loadKeyfold();
    const db = await keyfold.open(path);
    const found = {};
    for (const [name, question] of Object.entries(QUESTIONS).filter(
      ([each]) => ROLLED_UP.includes(each) && asked.includes(each),
    )) {
      const columns = question.measures.map(([, column]) => column);
      const build = await timed(() => db.rollups.add('x', { by: question.by, columns }));
      const ask = () => askKeyfold(keyfold, db, question);
      const digest = (await ask())();
      found[name] = {
        build: build.milliseconds,
        milliseconds: await medianOf(build.result.groups > 100 ? 5 : 101, ask),
        digest,
      };
      await db.rollups.drop('x');
    }
    return found;
  },

  async rollupCosts({ db: path }) {
    const keyfold = await loadKeyfold();
    const [db, app] = [await keyfold.open(path), new Sqlite(path)];
    const sql = "insert into x values ('id001', 'id001', 'id0000000001', 1, 1, 1, 1, 1, 0.5)";
    const rolledBack = async (count, insert) => {
      app.exec('begin');
      const { milliseconds } = await timed(() => {
        for (let row = 0; row < count; row++) insert();
      });
      app.exec('rollback');
      return milliseconds / count;
    };
    const inserts = async () => {
      const insert = app.prepare(sql);
      return {
        prepared: await rolledBack(50_000, () => insert.run()),
        unprepared: await rolledBack(2000, () => app.exec(sql)),
        committed: await medianOf(201, () => insert.run()),
      };
    };
    const without = await inserts();
    await db.rollups.add('x', { by: 'id1' });
    const withRollup = await inserts();
    const read = async () => (await timed(() => askKeyfold(keyfold, db, QUESTIONS.q1))).milliseconds;
    const afterInsert = [];
    for (let run = 0; run < 51; run++) afterInsert.push(app.exec(sql) && (await read()));
    app.exec('update x set v1 = v1 + 1 where rowid = 1');
    const afterUpdate = median([await read(), await read(), await read()]);
    const refresh = (await timed(() => db.rollups.refresh())).milliseconds;
    const bytes = app
      .prepare(
        "select sum(pgsize) from dbstat where name in (select name from sqlite_schema where tbl_name glob '_litestream_keyfold_*')",
      )
      .pluck()
      .get();
    return {
      without,
      withRollup,
      afterInsert: median(afterInsert),
      afterUpdate,
      refresh,
      bytes,
      databaseBytes: statSync(path).size,
    };
  },

  /** Runs each question with and without a listener for hints, in turns. It gives the medians of time and of CPU time. */
  async notes({ db: path, csv, lookup, ordinary, runs }) {
    const { Combine, fromFile, open, table } = await loadKeyfold();
    const [names, exported] = [
      { id3: 'text', family: 'text' },
      { shop: 'text', units: 'integer?' },
    ];
    const sources = {
      file: [undefined, fromFile(csv, SCHEMA), fromFile(lookup, names), fromFile(ordinary, exported)],
      table: [path, table('x', SCHEMA), table('lookup', names), table('ordinary', exported)],
    };
    const found = {};
    for (const [kind, [target, rows, families, gappy]] of Object.entries(sources)) {
      const total = (key, formula = 'v1') => Combine.perKey(key, `total = sum(${formula})`);
      const nullable = target ? await (await open(target, { readonly: true })).table('x') : rows;
      const questions = {
        'A lookup join': rows.join(families, 'id3').apply(total('family')),
        'A sum by key': rows.apply(total('id1')),
        'The top ten of N/100 keys': rows
          .apply(total('id3'))
          .orderBy([['total', 'desc']])
          .limit(10),
        'Revenue by key': rows.apply(total('id1', 'v1 * v3')),
        'A `!=` filter': nullable.filter("id2 != 'id001'").apply(total('id1')),
        'A `!=` filter that gets a note': gappy.filter('units != 1').apply(total('shop', 'units')),
      };
      const both = [await open(target, { onWarning() {} }), await open(target, { onWarning() {}, onHint() {} })];
      for (const [name, question] of Object.entries(questions)) {
        const samples = [[], []];
        for (let run = 0; run < 2 * (runs + 1); run++) {
          const [side, before] = [(run ^ (run >> 1)) & 1, process.cpuUsage()];
          const { milliseconds } = await timed(() => both[side].run(question));
          const { user, system } = process.cpuUsage(before);
          if (run > 1) samples[side].push([milliseconds, user + system]);
        }
        found[`${name}, on a ${kind}`] = [0, 1].flatMap((unit) =>
          samples.map((all) => median(all.map((each) => each[unit]))),
        );
      }
    }
    return found;
  },

  /** Both sides keep their statement or pipeline, and take turns. */
  async small({ db: path }) {
    const keyfold = await loadKeyfold();
    const db = await keyfold.open(path);
    const [collection, statement] = [
      pipeline(keyfold, QUESTIONS.q1),
      new Sqlite(path).prepare(handWritten(QUESTIONS.q1)),
    ];
    const pairs = [];
    for (let run = 0; run < 21; run++)
      pairs.push([await medianOf(101, () => db.run(collection)), await medianOf(101, () => statement.all())]);
    return [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
  },
};

const [job, files, argument] = process.argv.slice(2);
console.log(JSON.stringify(await JOBS[job](JSON.parse(files), argument)));
