import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const GNU_TIME = '/usr/bin/time';
const hasGnuTime = process.platform === 'linux' && existsSync(GNU_TIME);

export const isInstalled = (command) => spawnSync('sh', ['-c', `command -v ${command}`]).status === 0;

export function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
}

/** Runs a whole process. Its peak memory is known where GNU time is installed. */
export function runProcess(command, cwd) {
  const [program, ...args] = hasGnuTime ? [GNU_TIME, '-f', '\n%M', ...command] : command;
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    cwd,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const milliseconds = performance.now() - start;
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${stderr}`);
  return { milliseconds, stdout, megabytes: hasGnuTime ? Number(stderr.trim().split('\n').at(-1)) / 1000 : undefined };
}

/** Lets the contenders take turns, so that a slow spell of the machine falls on all alike. */
export function inTurns(runs, contenders) {
  const all = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let run = 0; run < runs; run++) {
    for (const [name, contender] of Object.entries(contenders)) all[name].push(contender());
  }
  const summary = (results) => ({
    results,
    milliseconds: median(results.map((result) => result.milliseconds)),
    megabytes: Math.max(...results.map((result) => result.megabytes)),
  });
  return Object.fromEntries(Object.entries(all).map(([name, results]) => [name, summary(results)]));
}

export function checkAgreement(what, digests) {
  const [[first, expected], ...others] = Object.entries(digests).filter(([, digest]) => digest);
  for (const [name, digest] of others) {
    const agrees =
      digest.length === expected.length &&
      digest.every((value, index) => Math.abs(value - expected[index]) <= 1e-8 * Math.abs(expected[index]));
    if (!agrees) throw new Error(`${what}: ${name} gives ${digest}, but ${first} gives ${expected}.`);
  }
}

export function time(milliseconds) {
  if (milliseconds === undefined) return '';
  const [value, unit] =
    milliseconds >= 1000
      ? [milliseconds / 1000, 's']
      : milliseconds >= 0.1
        ? [milliseconds, 'ms']
        : [milliseconds * 1000, 'µs'];
  return `${value >= 100 ? Math.round(value) : value.toPrecision(value < 1 ? 2 : 3)} ${unit}`;
}

export const ratio = (a, b) => (a / b).toFixed(2);
export const memory = (megabytes) => (megabytes ? `${Math.round(megabytes)} MB` : '');

export function printTable(title, headings, rows) {
  console.log(
    `\n${title}\n\n${[headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`,
  );
}

export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { milliseconds: performance.now() - start, result };
}
