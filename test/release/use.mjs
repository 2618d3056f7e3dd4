/** Uses the built package as a user of a release would, in a folder that holds that release's files. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';

export function commandIn(folder, root) {
  return (...args) =>
    execFileSync(process.execPath, [join(root, 'dist/keyfold.cjs'), ...args], {
      cwd: folder,
      encoding: 'utf8',
      stdio: 'pipe',
    });
}

/** Each is the arguments of a command that reads the stored database. */
export function questionsIn(folder) {
  const saved = readdirSync(join(folder, 'queries')).filter((name) => name.endsWith('.json'));
  return [
    ...saved.map((name) => ['run', `queries/${name}`]),
    ['tables'],
    ['schema'],
    ['query', 'kinds'],
    [
      'query',
      'kinds',
      '--by',
      'ok',
      '--count',
      '--count-distinct',
      'k',
      '--sum',
      'x,big',
      '--mean',
      'x',
      '--min',
      'at',
      '--max',
      'k',
    ],
    [
      'query',
      'sales',
      '--by',
      'region,quarter(day)',
      '--sum',
      'units,price',
      '--where',
      'units_sum > 130',
      '--sort',
      'units_sum:desc',
    ],
    [
      'query',
      'sales',
      '--derive',
      'total = units * price',
      '--by',
      'product',
      '--mean',
      'total',
      '--having',
      'total_mean > 20',
      '--limit',
      '2',
    ],
    ['query', 'sales', '--by', 'region', '--variance', 'units', '--stddev', 'price'],
    ['normalize', 'sales', '--bounds', 'bounds', '--clip', '--range=-1,1', '--select', 'day,norm_units,norm_price'],
  ];
}

export function runProgram(folder, root) {
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/keyfold'));
  for (const name of ['kysely', 'better-sqlite3'])
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name));
  writeFileSync(
    join(folder, 'program.mjs'),
    transformSync(readFileSync(join(folder, 'program.ts'), 'utf8'), { loader: 'ts' }).code,
  );
  return execFileSync(process.execPath, ['program.mjs'], { cwd: folder, encoding: 'utf8' });
}
