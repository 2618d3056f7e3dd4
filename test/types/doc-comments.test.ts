/** What an editor shows for the public API: each function and method has a comment, and the examples compile. */
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';
import * as keyfold from '../../src/index.js';
import { typeCheck } from '../support/compiler.js';
import { ROOT } from '../support/fixtures.js';

const SOURCE = join(ROOT, 'src');
const ENTRIES = ['index', 'core', 'portable', 'drizzle/index'];

/** The names that an example may use without declaring them. */
const PREAMBLE = `
import { readFile, writeFile } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { Kysely } from 'kysely';
import { expect } from 'vitest';
import { fromDrizzle } from '../src/drizzle/index.js';
import type { Collection, Columns, CombineFn, Database, Enum, Fillable, Measure, Row, SqliteHandle } from '../src/index.js';
import { ${Object.keys(keyfold).join(', ')} } from '../src/index.js';

declare const db: Database;
declare const env: { DB: SqliteHandle };
declare const error: unknown;
declare const kysely: Kysely<{ orders: { region: string; total: number; paid: number } }>;
declare const minMaxFn: CombineFn<number, number[], number>;
declare const response: ServerResponse;
declare const signal: AbortSignal;

const sales = table('sales', { day: 'date', region: 'text', product: 'text', units: 'integer', price: 'real?' });
const [online, inStore] = [sales, sales];
const byMonth = sales.derive((c) => ({ month: c.day.bucket('month') }));
const totals = sales.apply(Sum.perKey('region', 'units'));
const budget = table('budget', { team: 'text', jan: 'real', feb: 'real' });
const clicks = table('clicks', { user: 'text', at: 'timestamp' });
const customers = table('customers', { id: 'integer', name: 'text', email: 'text' });
const logs = table('logs', { message: 'text' });
const prices = table('prices', { product: 'text', valid_from: 'date', list_price: 'real' });
const targets = table('targets', { region: 'text', goal: 'integer' });
const tickets = table('tickets', { tags: 'text' });
const orders = table('orders', {
  customer_id: 'integer', day: 'date', at: 'timestamp', region: 'text', product: 'text', total: 'real', details: 'text',
});
const schema = { orders: sqliteTable('orders', { status: text() }) };
`;

/** Each public function, method and overload, with its comment and its examples. */
const callables = [];
/** These also include the examples of types, and of objects such as `Sum`. */
const examples = new Set();

beforeAll(() => {
  const { program } = typeCheck({ entries: ENTRIES.map((entry) => `import '../src/${entry}.js';`).join('\n') });
  const checker = program.getTypeChecker();
  const seen = new Set();

  function docsOf(documented) {
    const tags = documented.getJsDocTags(checker).filter(({ name }) => name === 'example');
    const own = tags.map(({ text }) => ts.displayPartsToString(text));
    for (const example of own) examples.add(example);
    return { comment: ts.displayPartsToString(documented.getDocumentationComment(checker)), examples: own };
  }

  function isPublic(member) {
    const file = member.declarations?.[0]?.getSourceFile().fileName;
    const isInternal = member.getJsDocTags(checker).some(({ name }) => name === 'internal');
    return file?.startsWith(`${SOURCE}/`) && !isInternal && !/^[~#]/.test(member.name);
  }

  function visit(name, symbol) {
    const docs = docsOf(symbol);
    // Aggregates share their members' declarations, which count once.
    if (!(symbol.flags & ts.SymbolFlags.Value) || seen.has(symbol.declarations[0])) return;
    seen.add(symbol.declarations[0]);
    const overloads = checker.getNonNullableType(checker.getTypeOfSymbol(symbol)).getCallSignatures().map(docsOf);
    // An editor shows the symbol's comment for an overload that has none.
    for (const shown of new Set(overloads.map((own) => (own.comment ? own : docs)))) callables.push({ name, ...shown });
  }

  for (const entry of ENTRIES) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(join(SOURCE, `${entry}.ts`)));
    for (const exported of checker.getExportsOfModule(module)) {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      visit(exported.name, symbol);
      const isType = symbol.flags & ts.SymbolFlags.Type;
      const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
      for (const member of type.getProperties().filter(isPublic)) visit(`${exported.name}.${member.name}`, member);
    }
  }
}, 120_000);

test('the walk reaches functions, methods and the members of transforms', () => {
  const some = ['open', 'fromDrizzle', 'Expr.eq', 'Collection.join', 'Database.run', 'Rollups.add', 'Normalize.fit'];
  expect(callables.map(({ name }) => name)).toEqual(expect.arrayContaining(some));
});

test('every function and method has a comment', () => {
  expect(callables.filter(({ comment }) => !comment).map(({ name }) => name)).toEqual([]);
});

test('at least four in five have an example', () => {
  const without = callables.filter((each) => each.examples.length === 0).map(({ name }) => name);
  expect(without.length, without.join(', ')).toBeLessThanOrEqual(callables.length / 5);
});

test('every example compiles', () => {
  // Each example has a function of its own, so it may declare a name of the preamble again.
  const bodies = [...examples].map((example) => `async () => {\n${example}\n};`);
  const { errors, underlined } = typeCheck({ examples: PREAMBLE + bodies.join('\n') });
  expect({ errors: errors('examples'), at: underlined('examples') }).toEqual({ errors: '', at: [] });
}, 120_000);
