/**
 * Keeps what the built package writes and answers, for later releases to be held to.
 * Usage: node test/release/record.mjs FOLDER, where the folder has program.ts and a copy of queries/.
 */
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import { exportsOf, flagsOf } from './surface.mjs';
import { commandIn, questionsIn, runProgram } from './use.mjs';

const KINDS = `k,ok,x,big,at,mixed,none
a,true,0.5,9007199254740993,2024-01-31T23:30:00-02:00,1,
,false,-2,1,2024-02-01T10:00:00Z,2,
é,true,,2,,three,
`;

const root = fileURLToPath(new URL('../..', import.meta.url));
const keep = (name, content) => writeFileSync(join(process.argv[2], name), content);
const folder = mkdtempSync(join(tmpdir(), 'keyfold-release-'));
cpSync(process.argv[2], folder, { recursive: true });
writeFileSync(join(folder, 'kinds.csv'), KINDS);
const keyfold = commandIn(folder, root);

for (const db of ['shop.sqlite', 'duckdb:shop.duckdb']) {
  for (const file of [...readdirSync(join(folder, 'queries/data')).map((name) => `queries/data/${name}`), 'kinds.csv'])
    keyfold('ingest', file, '--db', db);
  keyfold(
    'normalize',
    'sales',
    '--db',
    db,
    '--where',
    "day < '2024-03-01'",
    '--by',
    'region',
    '--columns',
    'units,price',
    '--fit',
    '--into',
    'bounds',
  );
}
const app = new Sqlite(join(folder, 'shop.sqlite'));
app.exec(
  "create table orders (id integer primary key, code text unique, total real); insert into orders values (1, 'a', 1.5), (2, 'b', 4)",
);
app.exec(`
  create table payments (at integer not null, paid boolean not null, total real not null, meta text);
  insert into payments values (1711753199, 1, 10.1, '{"source": "ad"}'), (1711753200, 0, 20.2, null), (1711760400, 1, 50, '{}');
  create table staff (id integer primary key, boss integer references staff on delete cascade, team text not null, pay integer not null);
  insert into staff values (1, null, 'a', 10), (2, 1, 'a', 20), (3, 2, 'b', 40)`);
for (const [table, ...flags] of [
  [
    'payments',
    '--by',
    'day(at)',
    '--columns',
    'paid,total',
    '--type',
    'at=epochSeconds',
    '--time-zone',
    'Europe/Berlin',
  ],
  ['staff', '--by', 'team', '--columns', 'pay'],
  ['sales', '--by', 'region,product,month(day)'],
  ['kinds', '--by', 'ok', '--columns', 'k,x,big,at'],
  ['orders', '--by', 'code', '--columns', 'total'],
])
  keyfold('rollup', 'add', table, '--db', 'shop.sqlite', ...flags);
// Leaves a key dirty.
app.exec('update orders set total = 2.5 where id = 1').close();

const answers = questionsIn(folder).map((args) => ({
  args,
  rows: keyfold(...args, '--db', 'shop.sqlite', '--format', 'jsonl')
    .split('\n')
    .filter(Boolean),
  usesRollup:
    !['tables', 'schema'].includes(args[0]) &&
    keyfold(...args, '--db', 'shop.sqlite', '--explain').includes('Uses rollup'),
}));
keep('answers.json', `${JSON.stringify(answers, null, 1)}\n`);
for (const name of ['shop.sqlite', 'shop.duckdb']) keep(`${name}.gz`, gzipSync(readFileSync(join(folder, name))));
keep('exports.txt', `${exportsOf(root).join('\n')}\n`);
keep('flags.txt', `${flagsOf(root).join('\n')}\n`);
keep('program.txt', runProgram(folder, root));
rmSync(folder, { recursive: true });
