/**
 * Each peer, with the table loaded. `ask` does the timed work and returns a function that digests its answer:
 * the number of rows, and each measure's sum and sum of squares.
 */
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { handWritten, pipeline, SCHEMA } from './data.mjs';

export const Sqlite = createRequire(new URL('../../package.json', import.meta.url))('better-sqlite3');
export const loadKeyfold = () => import('../../dist/src/index.js');

/** As large as the table, so they are streamed, or kept in the engine. */
export const isLarge = ({ by, normalize }) => by.length > 2 || Boolean(normalize);

function measuresOf({ measures, range, top, normalize }) {
  return normalize ? ['norm'] : range || top ? ['m0'] : measures.map((_, index) => `m${index}`);
}

export function digester(question, names = measuresOf(question)) {
  const totals = [0, ...names.flatMap(() => [0, 0])];
  const add = (row) => {
    totals[0]++;
    for (let index = 0; index < names.length; index++) {
      const value = Number(row[names[index]]);
      totals[2 * index + 1] += value;
      totals[2 * index + 2] += value * value;
    }
  };
  return { add, totals: () => totals };
}

export function digestOf(question, rows, names) {
  const { add, totals } = digester(question, names);
  for (const row of rows) add(row);
  return totals;
}

const digestSql = (question) =>
  `select count(*), ${measuresOf(question).map((name) => `sum(${name}), sum(${name} * 1.0 * ${name})`)} from answer`;

export async function askKeyfold(keyfold, db, question, options, streams = isLarge(question)) {
  const collection = pipeline(keyfold, question);
  const names = question.top ? [question.top] : undefined;
  if (!streams) return digestOf(question, await db.run(collection, options), names);
  const { add, totals } = digester(question, names);
  for await (const row of db.stream(collection, options)) add(row);
  return totals;
}

export const PEERS = {
  async keyfold({ db: path }) {
    const keyfold = await loadKeyfold();
    const db = await keyfold.open(path, { readonly: true });
    return (question) => askKeyfold(keyfold, db, question, { rollups: false });
  },

  async 'by hand'({ db: path }) {
    const db = new Sqlite(path);
    return (question) => digestOf(question, db.prepare(handWritten(question))[isLarge(question) ? 'iterate' : 'all']());
  },

  async 'sqlite3 shell'({ db: path }) {
    return (question) => {
      // Debian's shell has no median.
      if (handWritten(question).includes('median')) return () => undefined;
      const printed = execFileSync(
        'sqlite3',
        [path, `create temp table answer as ${handWritten(question)}; ${digestSql(question)}`],
        { encoding: 'utf8' },
      );
      return () => printed.split('|').map(Number);
    };
  },

  async DuckDB({ csv }) {
    const { DuckDBInstance } = await import('@duckdb/node-api');
    const db = await (await DuckDBInstance.create()).connect();
    await db.run(`create table x as from read_csv('${csv}')`);
    return async (question) => {
      if (!isLarge(question))
        return digestOf(question, (await db.runAndReadAll(handWritten(question, 'DuckDB'))).getRowObjects());
      await db.run(`create or replace temp table answer as ${handWritten(question, 'DuckDB')}`);
      return async () => (await db.runAndReadAll(digestSql(question))).getRows()[0].map(Number);
    };
  },

  async Arquero({ csv }) {
    const { desc, loadCSV } = await import('arquero');
    const x = await loadCSV(csv, {
      parse: Object.fromEntries(
        Object.entries(SCHEMA).map(([name, type]) => [name, type === 'text' ? String : Number]),
      ),
    });
    return (question) => {
      const { by, measures = [], range, square, top, normalize: v } = question;
      // At 10M rows it was stopped after eight minutes.
      if (by.length > 2 && x.numRows() > 2e6) return () => undefined;
      const values = measures.map(
        ([name, ...columns]) =>
          `op.${name.replace('stddev', 'stdev')}(${columns.map((each) => `d.${each}`)})${square ? ' ** 2' : ''}`,
      );
      const fields = Object.fromEntries(
        (range ? [values.join(' - ')] : values).map((value, index) => [`m${index}`, `d => ${value}`]),
      );
      const grouped = x.groupby(by);
      if (top) {
        const best = x
          .select(...by, top)
          .orderby(desc(top))
          .groupby(by)
          .filter('() => op.row_number() <= 2')
          .reify();
        return () => digestOf(question, best, [top])();
      }
      const answer = v
        ? grouped.derive({ norm: `d => (d.${v} - op.min(d.${v})) / (op.max(d.${v}) - op.min(d.${v}))` })
        : grouped.rollup(fields).orderby(by).reify();
      return () => digestOf(question, answer)();
    };
  },
};
