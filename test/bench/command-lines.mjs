/** Asks questions of files as whole processes: keyfold's command, DuckDB's own command line, and Polars in Python. */
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inTurns, memory, printTable, ratio, runProcess, time } from './measure.mjs';

export const KEYFOLD = fileURLToPath(new URL('../../dist/keyfold.cjs', import.meta.url));

export const duckdb = (sql, folder) => runProcess(['duckdb', '-csv', '-c', `set TimeZone = 'UTC'; ${sql}`], folder);

const PEERS = {
  DuckDB: { version: ['duckdb', '--version'], ask: ({ sql }, folder) => duckdb(sql, folder) },
  Polars: {
    version: ['python', '-c', 'import polars; print(polars.__version__)'],
    ask({ polars, output }, folder) {
      const write = output ? `${polars}.sink_csv('${output}')` : `print(${polars}.collect().write_csv())`;
      return runProcess(['python', '-c', `import polars as pl; c = pl.col; ${write}`], folder);
    },
  },
};

/** Lists the peers that are wanted and on PATH. It prints their versions, and how to get the others. */
export function findPeers(without) {
  return Object.keys(PEERS).filter((name) => {
    if (without.includes(name)) return false;
    const [program, ...args] = PEERS[name].version;
    const { status, stdout } = spawnSync(program, args, { encoding: 'utf8' });
    const remedy = 'micromamba create -n peers -c conda-forge duckdb-cli polars && micromamba activate peers';
    console.log(status === 0 ? `${name} ${stdout.trim()}.` : `${name} is not on PATH. To get it: ${remedy}`);
    return status === 0;
  });
}

function cellsOf(csv) {
  const cells = (line) => line.split(/,(?=(?:[^"]*"[^"]*")*[^"]*$)/);
  return csv.trim().split(/\r?\n/).map(cells);
}

/** A written file is too large to compare by cell, so the count of its lines and two sums of its last column stand for it. */
function summaryOf(path) {
  const program = 'NR > 1 { s += $NF; q += $NF * $1 } END { printf "n,s,q\\n%d,%.17g,%.17g", NR, s, q }';
  return runProcess(['awk', '-F,', program, path]).stdout;
}

/** Every cell must agree, in the same order. Numbers may differ in their last digits, and headings in any way. */
function checkAnswers(title, answers) {
  const [[first, expected], ...others] = Object.entries(answers).map(([name, rows]) => [name, rows.slice(1)]);
  const agree = (a, b) => a === b || Math.abs(a - b) <= 1e-9 * Math.abs(b);
  for (const [name, rows] of others) {
    const differs = (row, index) =>
      row.length !== rows[index]?.length || !row.every((cell, place) => agree(rows[index][place], cell));
    const wrong = rows.length > expected.length ? expected.length : expected.findIndex(differs);
    if (wrong >= 0)
      throw new Error(
        `${title}: in row ${wrong + 1}, ${name} gives ${rows[wrong]}, but ${first} gives ${expected[wrong]}.`,
      );
  }
}

function measure(question, { folder, runs, peers, against }) {
  const { title, output, prepare, compared = (rows) => rows } = question;
  prepare?.(folder);
  const build = (path) => () => runProcess([process.execPath, resolve(path), ...question.keyfold], folder);
  const contenders = [
    ['keyfold', build(KEYFOLD)],
    ...peers.map((name) => [name, () => PEERS[name].ask(question, folder)]),
    ...(against ? [['The other build', build(against)]] : []),
  ];
  const answers = {};
  const keepingAnswer = ([name, ask]) => [
    name,
    () => {
      const result = ask();
      answers[name] ??= compared(cellsOf(output ? summaryOf(join(folder, output)) : result.stdout));
      if (output) rmSync(join(folder, output));
      return result;
    },
  ];
  const results = inTurns(runs, Object.fromEntries(contenders.map(keepingAnswer)));
  checkAnswers(title, answers);
  console.error(`${title}: ${Object.entries(results).map(([name, each]) => ` ${name} ${time(each.milliseconds)}`)}`);
  return results;
}

/** Prints a table with a row for each question that is asked. Only the `averaged` count towards the mean and the worst. */
export function compareProcesses(title, averaged, others, options) {
  const measureAll = (questions) =>
    Object.entries(questions)
      .filter(([name]) => options.asked.includes(name))
      .map(([name, question]) => [`${name}: ${question.title}`, measure(question, options)]);
  const [main, rest] = [measureAll(averaged), measureAll(others)];
  const peers = [...options.peers, ...(options.against ? ['The other build'] : [])];
  const rowOf = ([label, { keyfold, ...theirs }]) => [
    label,
    time(keyfold.milliseconds),
    ...peers.flatMap((peer) => [
      time(theirs[peer].milliseconds),
      ratio(keyfold.milliseconds, theirs[peer].milliseconds),
    ]),
    ...[keyfold, ...peers.map((peer) => theirs[peer])].map(({ megabytes }) => memory(megabytes)),
  ];
  const ratios = (peer) => main.map(([, results]) => results.keyfold.milliseconds / results[peer].milliseconds);
  const peaks = ['keyfold', ...peers].map((name) =>
    memory(Math.max(...main.map(([, results]) => results[name].megabytes))),
  );
  const mean = (all) => Math.exp(all.reduce((sum, each) => sum + Math.log(each), 0) / all.length);
  const summary = [
    [
      `**Geometric mean of ${main.length}**`,
      '',
      ...peers.flatMap((peer) => ['', mean(ratios(peer)).toFixed(2)]),
      ...peaks.map(() => ''),
    ],
    ['**The worst**', '', ...peers.flatMap((peer) => ['', Math.max(...ratios(peer)).toFixed(2)]), ...peaks],
  ];
  printTable(
    title,
    [
      '',
      'keyfold',
      ...peers.flatMap((peer) => [peer, 'Ratio']),
      ...['keyfold', ...peers].map((name) => `${name}'s memory`),
    ],
    [...main.map(rowOf), ...(main.length > 1 ? summary : []), ...rest.map(rowOf)],
  );
}
