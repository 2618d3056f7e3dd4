/** The manual's reference pages are complete. The page of flags is generated, and `UPDATE_DOCS=1` rewrites it. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMBINERS } from '../src/aggregates/registry.js';
import { makeProgram } from '../src/cli/options/program.js';
import { Expr } from '../src/expr/expr.js';
import * as library from '../src/index.js';
import { EPOCH_NAMES, SCALAR_TYPES } from '../src/plan/types.js';
import { FUNCTION_NAMES } from '../src/syntax/spellings.js';
import { ROOT } from './support/fixtures.js';

const textOf = (path) => readFileSync(join(ROOT, path), 'utf8');
const tablesOf = (page) => textOf(`docs/${page}.md`).match(/^\|.*/gm).join('\n');
const absentFrom = (text, names, pattern) =>
  names.filter((name) => !new RegExp(pattern.replace('NAME', name)).test(text));

const cell = (text) => text.replaceAll('|', '\\|');
const sentence = (text) => cell(text[0].toUpperCase() + text.slice(1)).replace(/[<*]/g, '\\$&');
const table = (heading, rows) =>
  [`| ${heading} |`, '|---|---|', ...rows.map((row) => `| ${row.join(' | ')} |`)].join('\n');

function meaningOf({ description, argChoices }) {
  return sentence(description) + (argChoices ? `: ${argChoices.map((choice) => `\`${choice}\``).join(', ')}` : '');
}

/** A group of flags that several commands share stands once. */
function flagsPage() {
  const commands = makeProgram({}).commands.flatMap((each) => (each.commands.length > 0 ? each.commands : each));
  const nameOf = (command) => (command.parent.parent ? `${command.parent.name()} ` : '') + command.name();
  const groups = new Map();
  for (const command of commands) {
    for (const option of command.options.filter(({ hidden }) => !hidden)) {
      const heading = (option.helpGroupHeading ?? 'General').replace(/:$/, '');
      const flags = groups.get(heading) ?? groups.set(heading, new Map()).get(heading);
      const row = `\`${cell(option.flags)}\` | ${meaningOf(option)}`;
      flags.set(row, [...(flags.get(row) ?? []), nameOf(command)]);
    }
  }
  const usages = commands.map((command) => [
    `\`${`${nameOf(command)} ${command.usage()}`.replace(' [options]', '')}\``,
    sentence(command.description()),
  ]);
  const sections = [...groups].map(([heading, flags]) => {
    const [, title, remark] = /^(.*?)(?: \((.*)\))?$/.exec(heading);
    const users = [...new Set([...flags.values()].map((names) => names.join(', ')))];
    const tables = users.map((names) => {
      const rows = [...flags].filter(([, own]) => own.join(', ') === names).map(([row]) => [row]);
      return `In ${names.replace(/\w[\w ]*/g, '`$&`')}:\n\n${table('Flag | Meaning', rows)}`;
    });
    return [`## ${title}`, ...(remark ? [`${sentence(remark)}.`] : []), ...tables].join('\n\n');
  });
  const introduction = 'This page is generated from the same definitions as `keyfold <command> --help`.';
  return `${['# Flags', introduction, table('Command | What it does', usages), ...sections].join('\n\n')}\n`;
}

test('the page of flags is that of the definitions', () => {
  if (process.env.UPDATE_DOCS) writeFileSync(join(ROOT, 'docs/flags.md'), flagsPage());
  expect(textOf('docs/flags.md')).toBe(flagsPage());
});

test('every function is listed, as text and as a method', () => {
  const methods = Object.getOwnPropertyNames(Expr.prototype).filter((name) => name !== 'constructor');
  expect(absentFrom(tablesOf('functions'), FUNCTION_NAMES, '\\bNAME\\(')).toEqual([]);
  expect(absentFrom(tablesOf('functions'), methods, '\\.NAME\\(')).toEqual([]);
});

test('every aggregate and transform is listed', () => {
  const calls = COMBINERS.flatMap((combiner) => combiner.calls);
  const transforms = Object.keys(library).filter((name) => /^[A-Z]/.test(name) && name !== 'KeyfoldError');
  expect(absentFrom(tablesOf('aggregates'), calls, '\\bNAME\\(')).toEqual([]);
  expect(absentFrom(tablesOf('aggregates') + tablesOf('library'), transforms, '`NAME\\.')).toEqual([]);
});

test('every type is listed', () => {
  expect(absentFrom(tablesOf('types'), [...SCALAR_TYPES, ...EPOCH_NAMES, 'utcTimestamp'], '\\| `NAME`')).toEqual([]);
});

test('the error codes are those of the source', () => {
  const [union] = /type ErrorCode =[^;]*/.exec(textOf('src/common/errors.ts'));
  const listed = tablesOf('errors').match(/(?<=^\| `)\w+/gm);
  expect(listed.sort()).toEqual(union.match(/(?<=')[A-Z_]+/g).sort());
});
