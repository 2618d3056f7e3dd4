import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { KeyfoldError, open, table } from '../../src/index.js';
import { currentTuning } from './tuning.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const SALES_CSV = join(ROOT, 'queries/data/sales.csv');
export const sales = table('sales', { day: 'date', region: 'text', product: 'text', units: 'integer', price: 'real?' });

/** A folder that lasts for the test, and a function that names or writes a file in it. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'keyfold-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return (name = '', content?) => {
    const path = join(folder, name);
    if (content !== undefined) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    }
    return path;
  };
}

export async function database(target?, options?) {
  const db = await open(target, { onWarning() {}, tuning: currentTuning(), ...options });
  onTestFinished(() => db.close());
  return db;
}

export async function run(collection) {
  return (await database()).run(collection);
}

export async function rowsOf(db, name = 't') {
  return db.run(await db.table(name));
}

/** Ingests a file of this content, and gives all that came of it. */
export async function read(content, options = {}, name = 'input.csv') {
  const db = await database();
  const summary = await db.ingest(scratch()(name, content), { table: 't', ...options });
  const rows = await rowsOf(db);
  const names = summary.columns.map((column) => column.name);
  return {
    db,
    summary,
    rows,
    names,
    cells: rows.map((row) => names.map((column) => row[column])),
    types: summary.columns.map((column) => column.type),
    notes: summary.notes.map((note) => note.message).join('\n'),
  };
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Asserts that the work, or the promise, fails with a KeyfoldError of this code and message. */
export async function fails(work, code, message) {
  const error = await (async () => (typeof work === 'function' ? work() : work))().then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(KeyfoldError);
  expect(error.message).toMatch(message);
  expect(error.code).toBe(code);
}

/** From NIST's Statistical Reference Datasets. Its standard deviation is 0.1. */
export const NUM_ACC_4 = [10000000.2, ...Array(500).fill([10000000.1, 10000000.3]).flat()];

/** A pipeline's SQL, as the name of a test. */
export const inOneLine = (collection) => collection.toSQL().sql.replace(/\s+/g, ' ').replaceAll('"', '');
