/** A package that exports what keyfold returns can emit its declarations, which needs a name for each inferred type. */
import { cpSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { ROOT, scratch } from '../support/fixtures.js';

const OPTIONS = {
  strict: true,
  declaration: true,
  emitDeclarationOnly: true,
  skipLibCheck: true,
  types: [],
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
};

/** A folder with the built package installed. Through a link, TypeScript would name its files by relative paths. */
function consumer() {
  const file = scratch();
  file('node_modules/keyfold/package.json', readFileSync(join(ROOT, 'package.json')));
  const filter = (path) => path.endsWith('.d.ts') || statSync(path).isDirectory() || path.endsWith('package.json');
  cpSync(join(ROOT, 'dist'), file('node_modules/keyfold/dist'), { recursive: true, filter });
  cpSync(join(ROOT, 'node_modules/kysely'), file('node_modules/kysely'), {
    recursive: true,
    filter,
    dereference: true,
  });
  return file;
}

function declarationsOf(path) {
  const program = ts.createProgram([path], OPTIONS);
  let text = '';
  const { diagnostics } = program.emit(undefined, (_, emitted) => {
    text += emitted;
  });
  const errors = [...program.getSemanticDiagnostics(), ...diagnostics];
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
  return text;
}

/** A module that exports each value of the entry point, and then each member and each result that can be reached from those. */
function everyValueOf(entry, file, name) {
  const header = `import * as keyfold from '${entry}';
    declare function resultOf<Result>(call: (this: never, ...args: never) => Result): Awaited<Result>;`;
  const program = ts.createProgram([file(name, header)], OPTIONS);
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(file(name)).statements[0].moduleSpecifier);
  const isOwn = (symbol) =>
    symbol?.declarations?.some((each) => each.getSourceFile().fileName.includes('/keyfold/dist/'));
  const queue = checker.getPropertiesOfType(checker.getTypeOfSymbol(module)).map((symbol) => ['keyfold', symbol]);
  const [lines, seen] = [[header], new Set()];
  const add = (kind, expression, type) => {
    const own = `${kind}${lines.length}`;
    lines.push(`export const ${own} = ${expression};`);
    if (!type.isUnion()) queue.push(...checker.getPropertiesOfType(type).map((member) => [own, member]));
    return own;
  };
  for (const [owner, symbol] of queue) {
    const declaration = symbol.declarations?.[0];
    if (!isOwn(symbol) || seen.has(declaration) || !/^[a-z]\w*$/i.test(symbol.name)) continue;
    seen.add(declaration);
    const type = checker.getTypeOfSymbol(symbol);
    const member = add('member', `${owner}.${symbol.name}`, type);
    const signature = type.getCallSignatures().at(-1);
    if (signature) add('result', `resultOf(${member})`, checker.getAwaitedType(signature.getReturnType()));
  }
  return lines.join('\n');
}

const EXAMPLES = `
  export const revenue = Sum.of('total');
  export const fields = { spread: StdDev.of('total'), link: Correlation.of('total', 'units') };
  export const orders = table('orders', { region: 'text', total: 'real?', units: 'integer', at: 'epochSeconds' });
  export const perRegion = Combine.perKey('region', { revenue });
  export const totals = orders.apply(perRegion).apply(Normalize.globally('revenue'));
  export const lists = orders.apply(GroupByKey.create('region', 'total'));
  export const price = (c: Columns<{ total: 'real?'; units: 'integer' }>) => c.total.dividedBy(c.units);
  type Order = Columns<{ total: 'real?'; units: 'integer' }>;
  export const sold = (c: Order) => Sum.of(c.units, { where: c.total.gt(0) });
  export const spread = (c: Order) => StdDev.of(c.units);
  export const link = (c: Order) => Correlation.of(c.units, c.total);
  export const perUnit = (c: Order) => Sum.of(c.total).dividedBy(sold(c));
  export const largest = (c: Order) => Max.of(c.units).plus(1);
  export const measures = (c: Order) => ({ n: Count.of(), big: Count.of({ where: c.units.gt(9) }), most: Max.of(c.units) });
  export const annotated = [(c: Order): Measure<'integer', null> => Max.of(c.units)].map((measure) => measure);
  export const tile = orders.combine('region', (c) => ({ ...measures(c), sold: sold(c) }), { totals: true });
  export const transforms = [Combine.perKey('region', { revenue }, { totals: true }), Top.withOther(3, 'region')] as const;
  export const [statement, columns, parameters] = [totals.toSQL(), totals.columns, totals.parameters];`;

const GENERIC = `
  export const sumBy = <Key extends string>(key: Key) => Sum.perKey(key, 'total');
  export const declared = <S extends Record<string, 'text' | 'real'>>(schema: S) => table('t', schema);
  export const flagged = <S extends Schema>(rows: Collection<S>) => rows.derive('1 as one').limit(1);
  export const units = <S extends { units: 'integer' | 'integer?' }>(c: Columns<S>) => Sum.of(c.units.times(2));
  export const unitsBy = <S extends { units: 'integer' }, Key extends keyof S & string>(rows: Collection<S>, key: Key) =>
    rows.combine(key, (c) => ({ units: units(c) })).orderBy('units');
  export const doubled = <Type extends 'real' | 'real?'>(value: Expr<Type>) => value.isNull();`;

describe.each([
  ['keyfold', 'mts'],
  ['keyfold/dsl', 'mts'],
  ['keyfold', 'cts'],
])('from %s in a .%s file', (entry, extension) => {
  const imports = `import { type Collection, type Columns, Combine, Correlation, Count, type Expr, GroupByKey, Max, type Measure, Normalize, type Schema, StdDev, Sum, table, Top } from '${entry}';`;

  test('every value, member and result can be named, and results by public names', () => {
    const [file, name] = [consumer(), `all.${extension}`];
    const source = everyValueOf(entry, file, name);
    const emitted = declarationsOf(file(name, source)).split(/^(?=export)/m);
    const results = emitted.filter((each) => each.startsWith('export declare const result'));
    expect(results.length).toBeGreaterThan(100);
    expect([...new Set(results.join('').match(/keyfold\/internal[^)]*\)\.\w+/g))]).toEqual([]);
  });

  test("an app's measures and pipelines have public names, and its generic functions have names", () => {
    const file = consumer();
    expect(declarationsOf(file(`plain.${extension}`, imports + EXAMPLES))).not.toContain('keyfold/internal');
    expect(declarationsOf(file(`generic.${extension}`, imports + GENERIC))).toContain('sumBy');
  });
});
