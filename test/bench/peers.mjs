/**
 * Each peer, with the table loaded. `ask` does the timed work and returns a function that digests its answer:
 * the number of rows, and each measure's sum and sum of squares.
 */
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { handWritten, pipeline } from './data.mjs';

export const Sqlite = createRequire(new URL('../../package.json', import.meta.url))('better-sqlite3');
export const loadKeyfold = () => import('../../dist/src/index.js');

/** As large as the table, so they are streamed, or kept in the engine. */
export const isLarge = ({ by, normalize }) => by.length > 2 || Boolean(normalize);

function measuresOf({ measures, range, top, normalize }) {
  return normalize ? ['norm'] : range || top ? ['m0'] : measures.map((_, index) => `m${index}`);
}

function digester(question, names = measuresOf(question)) {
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
    const ask = (sql) =>
      execFileSync('duckdb', [`${csv}.duckdb`, '-list', '-noheader', '-c', sql], { encoding: 'utf8' });
    ask(`create table if not exists x as from read_csv('${csv}')`);
    return (question) => {
      const printed = ask(`create temp table answer as ${handWritten(question, 'DuckDB')}; ${digestSql(question)}`);
      return () => printed.split('|').map(Number);
    };
  },
};
