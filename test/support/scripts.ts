import { spawnSync } from 'node:child_process';
import { expect } from 'vitest';
import { ROOT } from './fixtures.js';

const PRELUDE = `
  import { execFileSync } from 'node:child_process';
  import fs from 'node:fs';
  import { setTimeout } from 'node:timers/promises';
  import Sqlite from 'better-sqlite3';
  import { Count, fromFile, open, Sum, table } from 'keyfold';

  const total = table('t', { v: 'integer' }).apply(Sum.globally('v'));
  const outcome = (promise) => promise.then(() => 'done', (error) => error.code + ': ' + error.message);
  /** Runs a statement in another process, and gives its first value or its error's code. */
  const elsewhere = (path, sql) => JSON.parse(execFileSync(process.execPath, ['-e', \`
    const handle = new (require('better-sqlite3'))(process.argv[1], { timeout: 0 });
    try {
      const statement = handle.prepare(process.argv[2]);
      console.log(JSON.stringify(statement.reader ? statement.pluck().get() : statement.run().changes));
    } catch (error) {
      console.log(JSON.stringify(error.code));
    }
    handle.close();\`, path, sql]));
`;

/** Runs the body of an async function in a process of its own, against the built package, and gives what it returns. */
export function inProcess(body, values = {}) {
  const script = `${PRELUDE}
    const { ${Object.keys(values)} } = ${JSON.stringify(values)};
    console.log(JSON.stringify(await (async () => { ${body} })() ?? null));`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    cwd: ROOT,
    encoding: 'utf8',
    timeout: 50_000,
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}
