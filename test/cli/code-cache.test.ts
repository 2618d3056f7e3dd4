import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, SALES_CSV, scratch } from '../support/fixtures.js';

describe('the code cache', () => {
  const CACHE = `commands-${process.version}-${process.platform}-${process.arch}.cache`;
  const edit = (name, change) => (file) => file(`dist/${name}`, change(fs.readFileSync(file(`dist/${name}`))));
  const pretend = (code) => (file) => file('first.cjs', code);

  test.each([
    ['is used by the Node that made it', () => {}, true],
    [
      'is ignored by another release',
      pretend("Object.defineProperty(process, 'version', { value: 'v20.0.0' })"),
      false,
    ],
    [
      'is ignored on another architecture',
      // The driver must find its addon first.
      pretend("new (require('better-sqlite3'))().close(); Object.defineProperty(process, 'arch', { value: 'mips' })"),
      false,
    ],
    [
      'is ignored by another build of the release',
      pretend("Object.defineProperty(process.versions, 'icu', { value: '1' })"),
      false,
    ],
    ['is ignored if it is damaged', edit(CACHE, (bytes) => bytes.fill(7, 5000, 6000)), false],
    ['is ignored if it is cut short', edit(CACHE, (bytes) => bytes.subarray(0, 3)), false],
    ['is ignored if it is missing', (file) => fs.rmSync(file(`dist/${CACHE}`)), false],
    [
      'is ignored if the bundle has changed, and not its length',
      edit('commands.bundle.cjs', (bytes) => String(bytes).replace('no such file', 'NO SUCH FILE')),
      false,
    ],
  ])('%s', (_, prepare, isUsed) => {
    const file = scratch();
    for (const name of ['keyfold.cjs', 'commands.cjs', 'commands.bundle.cjs', 'kernel.cjs', CACHE])
      file(`dist/${name}`, fs.readFileSync(join(ROOT, 'dist', name)));
    for (const name of ['package.json', 'node_modules', 'dist/threads']) fs.symlinkSync(join(ROOT, name), file(name));
    file('first.cjs', '');
    prepare(file);
    const node = (...args) =>
      execFileSync(process.execPath, ['-r', './first.cjs', ...args], { cwd: file(), encoding: 'utf8' });
    expect(node('-p', "JSON.stringify(require('./dist/commands.cjs').usesCache)")).toBe(`${isUsed}\n`);
    expect(node('dist/keyfold.cjs', 'query', SALES_CSV, '--count')).toBe('count\n36\n');
  });
});
