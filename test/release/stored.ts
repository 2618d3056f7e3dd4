import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished } from 'vitest';
import { keyfold } from '../support/cli.js';
import { ROOT, scratch } from '../support/fixtures.js';
import { expectSameRows } from '../support/model.js';

const FIXTURES = join(ROOT, 'test/fixtures');
export const RELEASES = readdirSync(FIXTURES).filter((name) => name.startsWith('release-'));
export const kept = (release, name) => readFileSync(join(FIXTURES, release, name), 'utf8');

/** Works in a copy of the release's files for the length of a test. */
export function enter(release) {
  const file = scratch();
  cpSync(join(FIXTURES, release), file(), { recursive: true });
  for (const name of ['shop.sqlite', 'shop.duckdb'])
    writeFileSync(file(name), gunzipSync(readFileSync(file(`${name}.gz`))));
  process.chdir(file());
  onTestFinished(() => process.chdir(ROOT));
  return file;
}

/** Integers past 2^53 are compared as text. */
const parse = (line) => JSON.parse(line.replace(/(?<=:)\d{16,}/g, '"$&"'));

export async function expectAnswer({ args, rows }, db) {
  const { code, stdout, stderr } = await keyfold([...args, '--db', db, '--format', 'jsonl']);
  expect(code, stderr).toBe(0);
  expectSameRows(stdout.split('\n').filter(Boolean).map(parse), rows.map(parse));
}
