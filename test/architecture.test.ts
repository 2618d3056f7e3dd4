/** Imports run one way, so that a layer can be read without those above it. Type imports count too. */
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from './support/fixtures.js';

/** The entries of src/. Each may import only from itself and from those after it. */
const LAYERS = [
  'cli',
  'index.ts',
  'core.ts',
  'database',
  'exec',
  'engines',
  'optimizer',
  'present',
  'drizzle',
  'portable.ts',
  'pipelines.ts',
  'saved',
  'dsl',
  'compile',
  'syntax',
  'aggregates',
  'expr',
  'functions',
  'sql',
  'read',
  'kernel',
  'columnar',
  'plan',
  'threads',
  'files',
  'common',
];

const SOURCE = join(ROOT, 'src');
const FILES = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll(sep, '/'));

/** Lists the files of src/ that a file imports. The kernel's imports have no extension. */
function importsOf(file) {
  return ts
    .preProcessFile(readFileSync(join(SOURCE, file), 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => posix.join(posix.dirname(file), `${fileName.replace(/\.js$/, '')}.ts`))
    .filter((target) => !target.startsWith('../migrations/'));
}

const IMPORTS = new Map(FILES.map((file) => [file, importsOf(file)]));
const rankOf = (file) => LAYERS.indexOf(file.split('/')[0]);

test('every file is in a layer, and every import is resolved', () => {
  expect(new Set(FILES.map((file) => file.split('/')[0]))).toEqual(new Set(LAYERS));
  expect([...IMPORTS.values()].flat().filter((target) => !IMPORTS.has(target))).toEqual([]);
});

test('no file imports from a layer above its own', () => {
  const upward = [...IMPORTS].flatMap(([file, targets]) =>
    targets.filter((target) => rankOf(target) < rankOf(file)).map((target) => `${file} -> ${target}`),
  );
  expect(upward).toEqual([]);
});

test('imports form no cycle', () => {
  const cycles = [];
  const visited = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const target of IMPORTS.get(file) ?? []) visit(target, [...path, file]);
  };
  for (const file of FILES) visit(file, []);
  expect(cycles).toEqual([]);
});
