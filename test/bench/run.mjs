/**
 * `npm run bench -- [--rows 2e6,1e7] [--runs 3] [--only everyday,joins,load,…] [--ask sum,join,j1,q1,…] [--without Polars,…]
 * [--folder DIR] [--against OTHER/keyfold.cjs]`. It prints Markdown, and its progress on standard error.
 */
import { mkdirSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { findPeers, KEYFOLD } from './command-lines.mjs';
import { generate, QUESTIONS, SCHEMA } from './data.mjs';
import { EVERYDAY_QUESTIONS, everyday } from './everyday.mjs';
import { JOIN_QUESTIONS, joins } from './joins.mjs';
import {
  checkAgreement,
  inTurns,
  isInstalled,
  median,
  memory,
  printTable,
  ratio,
  runProcess,
  time,
} from './measure.mjs';
import { PEERS, Sqlite } from './peers.mjs';

const ALL_QUESTIONS = [...EVERYDAY_QUESTIONS, ...JOIN_QUESTIONS, ...Object.keys(QUESTIONS)];
const option = (value) => ({ type: 'string', default: value });
const { values: flags } = parseArgs({
  options: {
    rows: option('2e6,1e7'),
    runs: option('3'),
    only: option('start,app,everyday,joins,load,questions,normalize,notes,rollups,rollupCosts,growth,windows,asof'),
    without: option(''),
    ask: option(ALL_QUESTIONS.join()),
    against: option(''),
    folder: option(join(tmpdir(), 'keyfold-bench')),
  },
});
const runs = Number(flags.runs);
const [wanted, asked, without] = [flags.only, flags.ask, flags.without].map((list) => list.split(','));
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const keyfold = (...args) => runProcess([process.execPath, KEYFOLD, ...args]);
const child = (job, files, argument = '') =>
  runProcess([process.execPath, here('child.mjs'), job, JSON.stringify(files), argument]);
const ifInstalled = (command, contenders) => (isInstalled(command) ? contenders : {});
const CREATE = `create table x (${Object.entries(SCHEMA).map((column) => column.join(' '))})`;

function fresh(name) {
  const path = join(flags.folder, name);
  for (const suffix of ['', '-wal', '-shm']) rmSync(path + suffix, { force: true });
  return path;
}

function filesOf(rows) {
  const csv = generate(join(flags.folder, `${rows}.csv`), rows);
  const db = fresh(`${rows}.db`);
  keyfold('ingest', csv, '--db', db, '--table', 'x');
  return { rows, csv, db, asked: asked.filter((name) => name in QUESTIONS), output: fresh('output.csv') };
}

/** Each row is a contender, beside the first. */
function printProcesses(title, results) {
  const [base] = Object.values(results);
  const rows = Object.entries(results).map(([name, { milliseconds, megabytes }]) => [
    name,
    time(milliseconds),
    ratio(milliseconds, base.milliseconds),
    memory(megabytes),
  ]);
  printTable(title, ['', 'Time', 'Ratio', 'Peak memory'], rows);
}

function start() {
  const [tiny, small] = [filesOf(10), filesOf(1000)];
  const contenders = {
    '`node -e 0`': () => runProcess([process.execPath, '-e', '0']),
    '`keyfold --help`': () => keyfold('--help'),
    'A query of 10 rows': () => keyfold('query', tiny.csv, '--by', 'id1', '--sum', 'v1'),
  };
  printProcesses('Starting', inTurns(21, contenders));
  const [own, byHand] = JSON.parse(child('small', small).stdout);
  printTable(
    'q1 on 1,000 rows, repeated',
    ['keyfold', 'By hand', 'Ratio'],
    [[time(own), time(byHand), ratio(own, byHand)]],
  );
}

/** Asks each question of a tenth of the rows, and of all. */
function printGrowth(title, rows, questions) {
  const sizes = [filesOf(rows / 10), filesOf(rows)];
  const cells = Object.entries(questions).map(([name, args]) => {
    const ask = ({ db }) => [db, () => keyfold('query', 'x', '--db', db, ...args)];
    const [small, large] = Object.values(inTurns(runs, Object.fromEntries(sizes.map(ask)))).map(
      (each) => each.milliseconds,
    );
    return [name, time(small), time(large), ratio(large, small)];
  });
  printTable(title, ['', 'A tenth of the rows', 'All', 'Ratio'], cells);
}

const SECTIONS = {
  load({ rows, csv }) {
    const jsonl = generate(join(flags.folder, `${rows}.jsonl`), rows, 'jsonl');
    const ingest =
      (...args) =>
      () =>
        keyfold('ingest', ...args, '--db', fresh('load.db'));
    const shell = () => runProcess(['sqlite3', fresh('load.db'), CREATE, `.import --csv --skip 1 "${csv}" x`]);
    const contenders = {
      ...ifInstalled('sqlite3', { 'sqlite3 `.import`': shell }),
      '`keyfold ingest`': ingest(csv),
      'With `--rollup id1`': ingest(csv, '--rollup', 'id1'),
      'From JSON Lines': ingest(jsonl),
    };
    printProcesses('Loading a file', inTurns(runs, contenders));
  },

  questions(files) {
    const peers = Object.keys(PEERS).filter(
      (peer) =>
        !without.includes(peer) && isInstalled({ 'sqlite3 shell': 'sqlite3', DuckDB: 'duckdb' }[peer] ?? 'node'),
    );
    const results = inTurns(
      runs,
      Object.fromEntries(peers.map((peer) => [peer, () => child('questions', files, peer)])),
    );
    const rollups = JSON.parse(child('rollups', files).stdout);
    const rows = files.asked.map((name) => {
      const found = peers.map((peer) => results[peer].results.map(({ stdout }) => JSON.parse(stdout)[name]));
      const digests = Object.fromEntries(peers.map((peer, index) => [peer, found[index][0].digest]));
      checkAgreement(name, { ...digests, ...(rollups[name] && { rollup: rollups[name].digest }) });
      const [own, byHand, ...others] = found.map((each) => median(each.map(({ milliseconds }) => milliseconds)));
      return [
        name,
        time(own),
        time(byHand),
        ratio(own, byHand),
        ...others.map(time),
        time(rollups[name]?.milliseconds),
        time(rollups[name]?.build),
      ];
    });
    const [own, byHand, ...others] = peers.map((peer) => memory(results[peer].megabytes));
    const headings = ['', 'keyfold', 'By hand', 'Ratio', ...peers.slice(2), 'From a rollup', 'Building it'];
    printTable('Questions on a loaded table', headings, [...rows, ['Peak memory', own, byHand, '', ...others, '', '']]);
  },

  normalize(files) {
    const normalize = (...args) =>
      keyfold('normalize', 'x', '--db', files.db, '--by', 'id1', '--columns', 'v3', ...args);
    const thenDrop = (work) => () => {
      const result = work();
      keyfold('drop', 'normalized', '--db', files.db);
      return result;
    };
    printProcesses(
      'Normalize to a CSV file',
      inTurns(runs, {
        'Window functions': () => child('window', files, 'file'),
        keyfold: () => normalize('--output', files.output),
      }),
    );
    printProcesses(
      'Normalize to a table',
      inTurns(runs, {
        'Window functions': thenDrop(() => child('window', files, 'table')),
        keyfold: thenDrop(() => normalize('--into', 'normalized')),
      }),
    );
  },

  notes(files) {
    const ordinary = generate(join(flags.folder, `${files.rows}-ordinary.csv`), files.rows, 'ordinary');
    const [lookup, db] = [fresh('lookup.csv'), fresh('notes.db')];
    keyfold('query', files.csv, '--by', "id3,family = 'f' || substr(id3, -2)", '--output', lookup);
    for (const [table, file] of Object.entries({ x: files.csv, lookup, ordinary }))
      keyfold('ingest', file, '--db', db, '--table', table);
    const found = JSON.parse(child('notes', { ...files, db, lookup, ordinary, runs }).stdout);
    printTable(
      'The cost of notes',
      ['', 'Without `onHint`', 'With', 'Ratio', 'Ratio of CPU time'],
      Object.entries(found).map(([name, [without, withHints, ...cpu]]) => [
        name,
        time(without),
        time(withHints),
        ratio(withHints, without),
        ratio(cpu[1], cpu[0]),
      ]),
    );
  },

  growth({ rows }) {
    const at = "at = date_add('second', id6 * 100 + id5, timestamp '2024-03-01T00:00Z')";
    const questions = {
      'Anti join on id3, id6': ['--join', 'x', '--on', 'id3,id6', '--join-type', 'anti', '--count'],
      'Join on all six ids': ['--join', 'x', '--on', 'id1,id2,id3,id4,id5,id6', '--count'],
      'Sessions within id1': [
        '--derive',
        at,
        '--derive',
        "s = session(at, '2 minutes')",
        '--within',
        'id1',
        '--count-distinct',
        's',
      ],
      'Moving mean of 100 within id1': ['--derive', 'm = moving_mean(v3, 100)', '--within', 'id1', '--max', 'm'],
      'Days in a time zone': ['--derive', at, '--by', 'day(at)', '--count', '--time-zone', 'Europe/Berlin'],
      '`lower` of ASCII': ['--by', 'lower(id1)', '--count'],
      '`lower` of Cyrillic': ['--by', "k = lower('Дом' || id4)", '--count'],
    };
    printGrowth('Whole processes, at ten times the size', rows, questions);
  },

  /** The events cover about 30 days at any size, so ten times the rows also put ten times as many in each frame. */
  windows({ rows }) {
    const at = "at = date_add('second', cast(v3 * 26000 as integer), timestamp '2024-03-01T00:00Z')";
    const moving = (call) => [
      '--derive',
      at,
      '--derive',
      `m = moving(${call}, '7 days')`,
      '--along',
      'at',
      '--max',
      'm',
    ];
    printGrowth('The trailing seven days of each event, at ten times the size', rows, {
      'A sum': moving('sum(v1)'),
      'A distinct count': moving('count_distinct(id6)'),
    });
  },

  /** Each row has about a hundredth of the table as earlier matches, or without a key about half of it. */
  asof({ rows }) {
    const joined = ['--join', 'x', '--as-of', 'v3', '--count', '--sum', 'v1_2'];
    printGrowth('An as-of join of a table to itself', rows, {
      'With 100 keys': [...joined, '--on', 'id1'],
      'Without a key': joined,
    });
  },

  async engines(files) {
    await (await import('./engines.mjs')).compareEngines(files, flags.folder, runs);
  },

  async rollups({ rows }) {
    await (await import('./rollups.mjs')).compareRollups(rows, fresh('rollups.db'));
  },

  rollupCosts({ rows }) {
    const costs = JSON.parse(child('rollupCosts', filesOf(rows)).stdout);
    const insert = (label, kind) => [label, time(costs.without[kind]), time(costs.withRollup[kind])];
    printTable(
      'A rollup of six columns by id1',
      ['', 'Without', 'With'],
      [
        insert('A prepared insert in a transaction', 'prepared'),
        insert('The same, prepared each time', 'unprepared'),
        insert('A prepared insert and its commit', 'committed'),
        ['q1 after an insert', '', time(costs.afterInsert)],
        ['q1 after an update', '', time(costs.afterUpdate)],
        ['A refresh', '', time(costs.refresh)],
        ['Disk space', memory(costs.databaseBytes / 1e6), `${Math.round(costs.bytes / 1000)} kB more`],
      ],
    );
  },
};

function checkNames(flag, given, known) {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown) throw new Error(`${flag} has no ${unknown}. Choose from ${known.join(', ')}.`);
}

checkNames('--only', wanted, ['start', 'app', 'everyday', 'joins', ...Object.keys(SECTIONS)]);
checkNames('--ask', asked, ALL_QUESTIONS);
checkNames('--without', without, ['Polars', 'DuckDB', 'sqlite3 shell']);
mkdirSync(flags.folder, { recursive: true });
const sqliteVersion = new Sqlite().prepare('select sqlite_version()').pluck().get();
console.log(
  `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}, SQLite ${sqliteVersion}. Runs: ${runs}.`,
);
const ofFiles = { folder: flags.folder, against: flags.against, runs, asked, peers: findPeers(without) };
if (wanted.includes('start')) start();
if (wanted.includes('app')) await (await import('./embedded.mjs')).measureEmbedded(fresh('app.db'));
for (const rows of flags.rows.split(',').map(Number)) {
  console.log(`\n## ${rows.toLocaleString('en-US')} rows`);
  if (wanted.includes('everyday')) everyday(rows, ofFiles);
  if (wanted.includes('joins')) joins(rows, ofFiles);
  if (!wanted.some((name) => name in SECTIONS)) continue;
  // The section of rollups makes its own rows.
  const files = flags.only === 'rollups' ? { rows } : filesOf(rows);
  // In their own order, since the last one changes the table.
  for (const [name, section] of Object.entries(SECTIONS)) if (wanted.includes(name)) await section(files);
}
