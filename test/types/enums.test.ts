/** The types of enums, of `fromDrizzle` and of parameters. Each row type must agree with the columns at run time. */
import * as drizzle from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { transformSync } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import { fromDrizzle } from '../../src/drizzle/index.js';
import * as keyfold from '../../src/index.js';
import { typeCheck } from '../support/compiler.js';

const SETUP = `
  const schema = { id: 'integer', status: ['open', 'paid'], via: ['web', null], note: 'text', day: 'date' } as const;
  const orders = table('orders', schema);
  const old = table('old', { id: 'integer', status: ['paid', 'void'] });
  const plain = table('plain', { id: 'integer', status: 'text' });
  const some = 'any' as string;
  const least = orders.filter((c) => c.id.gt(param('least', 'integer', 0)));
  const app = lite.sqliteTable('app', {
    id: lite.integer().primaryKey(),
    status: lite.text({ enum: ['open', 'paid'] }).notNull(),
    via: lite.text('channel', { enum: ['web'] }),
    isGift: lite.integer({ mode: 'boolean' }).notNull(),
    paidAt: lite.integer({ mode: 'timestamp_ms' }),
    createdAt: lite.text().notNull().default(drizzle.sql\`CURRENT_TIMESTAMP\`),
    currency: lite.text().notNull().default('EUR'),
    total: lite.numeric(),
    big: lite.numeric({ mode: 'bigint' }).notNull(),
    photo: lite.blob(),
    own: lite.customType<{ data: string }>({ dataType: () => 'text' })(),
  });
  const view = lite.sqliteView('v', { n: lite.integer().notNull() }).existing();
  const remote = pg.pgTable('remote', { mood: pg.pgEnum('mood', ['sad', 'ok'])().notNull(), n: pg.bigint({ mode: 'bigint' }), tags: pg.text().array() });
  const shout = <S extends { status: 'text' | 'text?' }>(rows: Collection<S>) => rows.derive((c) => ({ x: c.status.upper() }));
  const same = <T extends 'text' | 'text?'>(value: Expr<T>): Expr<T> => value.upper();
  const paid = <S extends { status: 'text' }>(rows: Collection<S>) => rows.filter((c) => c.status.eq('paid'));`;

const PRELUDE = `
  import { ${Object.keys(keyfold)} } from 'keyfold';
  import type { AnyCollection, Collection, Columns, Enum, Expr, Measure, Row } from 'keyfold';
  import { fromDrizzle } from 'keyfold/drizzle';
  import * as drizzle from 'drizzle-orm';
  import * as pg from 'drizzle-orm/pg-core';
  import * as lite from 'drizzle-orm/sqlite-core';
  type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
  ${SETUP}`;

const STATUS = "'open' | 'paid'";
const derived = (formula) => `orders.derive((c) => ({ x: ${formula} }), { along: 'id' })`;
const combined = (formula) => `orders.combine('id', (c) => ({ x: ${formula} }))`;

/** A pipeline, one of its columns, and that column's type in a row. */
const ROWS = [
  ["orders.filter((c) => c.status.in(['paid']).and(c.via.eq('web')).and(c.status.ne(c.note)))", 'status', STATUS],
  ['orders', 'via', "'web' | null"],
  ["orders.apply(Count.perKey('status'))", 'status', STATUS],
  ["orders.combine('status', () => ({ n: Count.of() }), { totals: true })", 'status', `${STATUS} | null`],
  ["orders.apply(Min.globally('status'))", 'min', `${STATUS} | null`],
  ["orders.apply(Mode.perKey('id', 'status'))", 'mode', STATUS],
  ["orders.apply(Latest.perKey('id', 'status', 'day'))", 'latest', STATUS],
  ["orders.apply(Top.largest(1, 'via'))", 'via', "'web'"],
  ["orders.apply(Distinct.of('via'))", 'via', "'web' | null"],
  ["orders.apply(Count.perKey(['status', 'day'])).apply(Fill.gaps(['status', 'day']))", 'status', STATUS],
  ["orders.apply(Count.perKey('status')).apply(Top.withOther(1, 'status'))", 'status', `${STATUS} | 'Other'`],
  ["orders.apply(Max.perKey('via', 'status')).apply(Pivot.of('via', ['web'], 'max'))", 'web', `${STATUS} | null`],
  ["orders.apply(Unpivot.of(['status', 'via']))", 'value', `${STATUS} | 'web' | null`],
  ["orders.apply(Unpivot.of(['status', 'note']))", 'value', 'string'],
  ["plain.join(orders, 'id', { type: 'left', as: { status: 'x' } })", 'x', `${STATUS} | null`],
  ["orders.join(plain.select('status'), 'status')", 'status', STATUS],
  ["orders.join(old, ['id', 'status'], { type: 'full' })", 'status', `${STATUS} | 'void'`],
  ["orders.join(plain, ['id', 'status'], { type: 'full' })", 'status', 'string'],
  ["Flatten.of([old, orders.select('id', 'status')])", 'status', `${STATUS} | 'void'`],
  ['Flatten.of([old, plain])', 'status', 'string'],
  ["CoGroupByKey.of({ a: [orders, 'id'], b: [old, 'id'] }, 'status')", 'status', `${STATUS} | 'void'`],
  ["CoGroupByKey.of({ a: [orders, 'id'], b: [plain, 'id'] }, 'status')", 'status', 'string'],
  [derived('c.status'), 'x', STATUS],
  [derived('c.status.lag()'), 'x', `${STATUS} | null`],
  [derived("c.status.nullIf('open')"), 'x', `${STATUS} | null`],
  [derived("c.via.coalesce('none')"), 'x', "'web' | 'none'"],
  [derived('c.via.coalesce(c.status)'), 'x', `${STATUS} | 'web'`],
  [derived('c.via.coalesce(c.note)'), 'x', 'string'],
  [derived('c.note.least(c.status)'), 'x', 'string'],
  [derived('c.id.gt(1).ifElse(c.status, null)'), 'x', `${STATUS} | null`],
  [derived("c.id.gt(1).ifElse('new', c.status)"), 'x', `${STATUS} | 'new'`],
  [derived("c.id.gt(1).ifElse('a', 'b')"), 'x', 'string'],
  [derived('Max.of(c.status).running()'), 'x', STATUS],
  ...['upper()', 'trim()', 'substr(1, 2)', "splitPart('a', 1)", "concat('!')", "replace('a', 'b')"].map((method) => [
    derived(`c.status.${method}`),
    'x',
    'string',
  ]),
  [derived('same(c.via)'), 'x', 'string | null'],
  [combined('Max.of(c.status)'), 'x', STATUS],
  [combined("Max.of('status')"), 'x', STATUS],
  [combined('Latest.of(c.via, c.day)'), 'x', "'web' | null"],
  [combined("StringAgg.of(c.status, ',')"), 'x', 'string'],
  ['shout(orders)', 'x', 'string'],
  ['paid(orders)', 'status', STATUS],
  ['paid(least)', 'status', STATUS],
  ['fromDrizzle(app)', 'status', STATUS],
  ['fromDrizzle(app)', 'via', "'web' | null"],
  ["fromDrizzle(app, { types: { own: ['a'] } })", 'own', "'a'"],
  ['fromDrizzle(remote)', 'mood', "'sad' | 'ok'"],
];

const COMPILES = [
  "orders.filter((c) => c.status.eq(some).and(c.status.gt('p')).and(c.status.in([some])).and(c.status.eq(param('s', 'text'))))",
  "orders.filter((c: Columns<{ status: 'text' }>) => c.status.eq('paid'))",
  "orders.filter((c: Columns<typeof schema>) => c.status.eq('paid'))",
  "orders.filter((c: Columns<{ status: Enum<'open' | 'paid'> }>) => c.status.eq('paid'))",
  "orders.apply(Step.of({ status: 'text', via: 'text?' }, (rows) => rows.limit(1)))",
  "const rows: AnyCollection<{ id: 'integer'; status: 'text' }> = old",
  "const is = <S extends { note: 'text' | 'text?' }>(c: Columns<S>): Expr<S['note']> => c.note.lower()",
  "const both = <T extends Expr<'text'>>(value: T): Expr<'boolean'> => value.eq('a').and(value.coalesce('b').in(['c']))",
  'const is = <V extends string>(value: V) => plain.filter((c) => c.status.eq(value))',
  "const is = <V extends 'open' | 'paid'>(value: V) => orders.filter((c) => c.status.eq(value))",
  `const rows = fromDrizzle(app);
   true satisfies Same<typeof rows['~schema'], { id: 'integer'; status: Enum<'open' | 'paid'>; via: Enum<'web' | null>; isGift: 'boolean';
     paidAt: 'timestamp?'; createdAt: 'timestamp'; currency: 'text'; total: 'real?'; big: 'bigint' }>`,
  "const rows = fromDrizzle(view); true satisfies Same<typeof rows['~schema'], { n: 'integer' }>",
  "const rows = fromDrizzle(remote); true satisfies Same<typeof rows['~schema'], { mood: Enum<'sad' | 'ok'>; n: 'bigint?' }>",
  "fromDrizzle(lite.alias(app, 'other'), { casing: 'snake_case' }).derive((c) => ({ day: c.createdAt.bucket('day') }))",
  "least.withParameters({ least: 3 }).withParameters({ least: '3' }).withParameters({ least: undefined }).withParameters({})",
  'least.withParameters({} as Record<string, string | number>)',
  "least.filter('id < :most').withParameters({ most: 3, least2: 1 })",
  'least.withParameters({ least: 1, last: 2 })',
  'orders.withParameters({ anything: true })',
  "let rows = least; rows = orders; rows = orders.filter((c) => c.id.lt(param('most', 'real'))); rows.withParameters({ most: 1 })",
  "let bound = param('a', 'real'); bound = param<'real'>('b', 'real'); bound = param('c', 'real'); const bare: Expr<'real', never> = bound",
  "const share = (c: Columns<typeof schema>): Measure<'integer'> => Sum.of(c.id).times(param('by', 'integer')); orders.combine([], (c) => ({ x: share(c), y: param('y', 'real') }))",
  'const bind = <V extends Record<string, string>>(values: V) => [least.withParameters(values), orders.withParameters(values)]',
  'const bind = <C extends Collection>(rows: C): Collection => rows.limit(1).withParameters({ a: 1 })',
  "const rows: Collection<(typeof orders)['~schema']> = least",
];

const NO_VALUE = "The enum has no value 'payed'";
const MISSPELT = (name) => `There is no parameter '${name}'. Did you mean 'least'?`;
const MISTAKES = [
  ...[
    "eq('payed')",
    "ne('payed')",
    "in(['open', 'payed'])",
    "nullIf('payed').isNull()",
    "lag().eq('payed')",
    "isDistinctFrom('payed')",
  ].map((method) => [`orders.filter((c) => c.status.${method})`, NO_VALUE]),
  ["orders.combine([], (c) => ({ n: Count.of({ where: c.via.eq('payed') }) }))", NO_VALUE],
  ["orders.apply(Max.globally('status')).filter((c) => c.max.eq('payed'))", NO_VALUE],
  ["fromDrizzle(app).filter((c) => c.status.eq('payed'))", NO_VALUE],
  ["orders.apply(Count.perKey('status')).apply(Pivot.of('status', ['payed'], 'count'))", 'The values must have'],
  ["orders.apply(Sum.globally('status'))", "Sum needs numbers, but column 'status' is text"],
  ['fromDrizzle(app).filter((c) => c.photo.isNull())', "Property 'photo' does not exist"],
  ["fromDrizzle(app, { types: { totl: 'real' } })", 'totl'],
  ...['lest', 'laest', 'leastt', 'leas', 'Least', 'beast'].map((name) => [
    `least.withParameters({ ${name}: 3 })`,
    MISSPELT(name),
  ]),
  [
    "least.derive((c) => ({ x: c.id.plus(param('more', 'real')) })).apply(Sum.perKey('status', 'x')).orderBy('sum').limit(1).withParameters({ more: 1, lest: 3 })",
    MISSPELT('lest'),
  ],
  ['least.withParameters({ least: true })', "Parameter 'least' has the type integer"],
];

const compiled = {};
beforeAll(() => {
  const rows = ROWS.map(
    ([code, name, type]) =>
      `const rows = ${code}; true satisfies Same<Row<typeof rows['~schema']>['${name}'], ${type}>`,
  );
  const sources = [...rows, ...COMPILES, ...MISTAKES.map(([code]) => code)];
  const program = typeCheck({
    setup: `${PRELUDE.replace(/^ {2}(const|type) /gm, 'export $1 ')}`,
    ...sources.map(
      (code) => `${PRELUDE.split('type Same')[0]}
      import { schema, orders, old, plain, some, least, app, view, remote, shout, same, paid, type Same } from './virtual-setup.js';
      ${code};`,
    ),
  });
  Object.assign(compiled, { setup: program.errors('setup'), errors: program.errors });
}, 120_000);

const built = (code) => {
  const scope = { ...keyfold, fromDrizzle, drizzle, pg, lite };
  const body = transformSync(`${SETUP}; const result = ${code};`, { loader: 'ts' }).code;
  return new Function(...Object.keys(scope), `${body}; return result;`)(...Object.values(scope));
};

test('the helpers compile', () => expect(compiled.setup).toBe(''));

test.each(ROWS.map((row, index) => [...row, index]))('%s has %s: %s', (code, name, type, index) => {
  expect(compiled.errors(index)).toBe('');
  const { enumValues, nullable } = built(code).columns.find((column) => column.name === name);
  const members = [...(enumValues?.map((value) => `'${value}'`) ?? ['string']), ...(nullable ? ['null'] : [])];
  expect(members.sort()).toEqual(type.split(' | ').sort());
});

test.each(COMPILES.map((code, index) => [code, index]))('%s compiles', (_code, index) =>
  expect(compiled.errors(ROWS.length + index)).toBe(''),
);

test.each(MISTAKES.map((mistake, index) => [...mistake, index]))('%s says %s', (_code, sentence, index) => {
  const errors = compiled.errors(ROWS.length + COMPILES.length + index);
  expect(errors.slice(0, 220)).toContain(sentence);
});
