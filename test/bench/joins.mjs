/**
 * The five questions of db-benchmark's join task, on seeded files of its shape. Each gives the count of the joined rows and
 * the sums of v1 and v2, by which that task checks its answers.
 */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { compareProcesses } from './command-lines.mjs';
import { randomIntegers, writeLines } from './data.mjs';

/** A prime that divides no likely size, so that stepping by it visits each key once. */
const STRIDE = 1_000_003;

/** Each right side has its last key once. A tenth of either side's keys have no match. */
function makeTables(folder, rows) {
  mkdirSync(folder, { recursive: true });
  const sizes = [Math.max(10, Math.round(rows / 1e6)), Math.max(10, Math.round(rows / 1e3)), rows];
  const write = (name, keys, value, shift) => {
    const upTo = randomIntegers(name.length);
    const own = sizes.slice(0, keys);
    const header = [...own.map((_, index) => `id${index + 1}`), ...own.map((_, index) => `id${index + 4}`), value];
    writeLines(join(folder, `${name}.csv`), `${header}\n`, own.at(-1), (row) => {
      const ids = own.map(
        (size, index) =>
          (index === keys - 1 ? 1 + ((row * STRIDE) % size) : upTo(size)) + shift * Math.floor(size / 10),
      );
      return `${[...ids, ...ids.map((id) => `id${id}`), upTo(1e8) / 1e6]}\n`;
    });
  };
  write('x', 3, 'v1', 0);
  for (const [index, name] of ['small', 'medium', 'big'].entries()) write(name, index + 1, 'v2', 1);
}

function question(title, table, key, type) {
  return {
    title,
    keyfold: [
      'query',
      'x.csv',
      '--join',
      `${table}.csv`,
      '--on',
      key,
      '--join-type',
      type,
      '--count',
      '--sum',
      'v1,v2',
    ],
    sql: `select count(*), sum(v1), sum(v2) from 'x.csv' ${type} join '${table}.csv' using (${key})`,
    polars: `pl.scan_csv('x.csv').join(pl.scan_csv('${table}.csv'), on='${key}', how='${type}').select(pl.len(), c.v1.sum(), c.v2.sum())`,
  };
}

const QUESTIONS = {
  j1: question('Small, inner, on an integer', 'small', 'id1', 'inner'),
  j2: question('Medium, inner, on an integer', 'medium', 'id2', 'inner'),
  j3: question('Medium, left, on an integer', 'medium', 'id2', 'left'),
  j4: question('Medium, inner, on text', 'medium', 'id5', 'inner'),
  j5: question('Big, inner, on an integer', 'big', 'id3', 'inner'),
};

export const JOIN_QUESTIONS = Object.keys(QUESTIONS);

export function joins(rows, options) {
  const folder = join(options.folder, `joins-${rows}`);
  makeTables(folder, rows);
  compareProcesses("db-benchmark's joins", QUESTIONS, {}, { ...options, folder });
}
