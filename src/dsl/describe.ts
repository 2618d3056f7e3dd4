import { invalid, nameList } from '../common/arguments.js';
import { call, castTo } from '../functions/call.js';
import { type Column, declareColumn, findColumn, findKeys, nameClaimer } from '../plan/columns.js';
import { composite } from '../plan/composite.js';
import { type Expression, literal, missing, reference } from '../plan/expressions.js';
import { flatten } from '../plan/flatten.js';
import { type DescribeRequest, freeze, type Plan } from '../plan/nodes.js';
import type { Among, BadKey, Collision, IfKnown, Named, Names, Plain } from '../plan/schema.js';
import { derive, orderBy, select } from '../plan/shaping.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import { isNumeric, isScalar } from '../plan/types.js';
import { printName } from '../syntax/print.js';
import { combine } from './formulas.js';

const FIELDS = {
  column: 'text',
  type: 'text',
  count: 'integer',
  missing: 'integer',
  distinct: 'integer',
  min: 'text?',
  median: 'real?',
  max: 'text?',
  mean: 'real?',
  stddev: 'real?',
} as const;

export interface Description<Keys> extends Transform {
  readonly '~output': IfKnown<Among<Keys>, Plain<Named<this['~input'], Keys> & typeof FIELDS>>;
  readonly '~problem': IfKnown<
    Among<Keys>,
    | BadKey<this['~input'], Among<Keys>>
    | Collision<Among<Keys>, keyof typeof FIELDS, 'Derive the key under another name'>,
    never
  >;
}

/** The extremes of every type share one text column. SQLite would write the real 2 as 2.0. */
function asText(value: Expression): Expression {
  if (value.type !== 'real') return castTo(value, 'text');
  const isWhole = call('and', [
    call('eq', [value, call('floor', [value])]),
    call('lt', [call('abs', [value]), literal(1e15)]),
  ]);
  const cut = castTo(call('least', [call('greatest', [value, literal(-1e15)]), literal(1e15)]), 'integer');
  return call('if', [isWhole, castTo(cut, 'text'), castTo(value, 'text')]);
}

/** Summarizes one column in one row for each key. `names` are the names of the fields, in order. */
function summaryOf(input: Plan, keys: readonly string[], column: Column, names: readonly string[]): Plan {
  const isAmount = isNumeric(column.type) || column.type === 'boolean';
  const calls = [
    'count',
    'count_distinct',
    'min',
    'max',
    ...(isAmount ? ['mean'] : []),
    ...(isNumeric(column.type) ? ['median', 'stddev'] : []),
  ];
  const claim = nameClaimer([...keys, ...names]);
  const own = new Map([...calls, 'rows'].map((name) => [name, claim(`own_${name}`)]));
  const formulas = [...own].map(
    ([name, as]) => `${printName(as)} = ${name === 'rows' ? 'count()' : `${name}(${printName(column.name)})`}`,
  );
  const results = combine(input, keys, formulas, true);
  const of = (name: string): Expression => {
    const result = own.get(name);
    return result ? reference(findColumn(results.columns, result)) : missing('real');
  };
  const fields: Record<keyof typeof FIELDS, Expression> = {
    column: literal(column.name),
    type: literal(column.type),
    count: of('count'),
    missing: call('minus', [of('rows'), of('count')]),
    distinct: of('count_distinct'),
    min: asText(of('min')),
    median: of('median'),
    max: asText(of('max')),
    // The mean of no rows is 0 in Beam, which here would look like a real result.
    mean: call('if', [call('gt', [of('count'), literal(0)]), of('mean'), missing('real')]),
    stddev: of('stddev'),
  };
  const derived = Object.values(fields).map((expression, index) => ({ name: names[index] as string, expression }));
  return select(derive(results, derived), [...keys, ...names]);
}

export function describe(input: Plan, asked: DescribeRequest): Plan {
  const keys = asked.by ?? [];
  const described = input.columns.filter(({ name, type }) => !keys.includes(name) && isScalar(type));
  if (described.length === 0) throw invalid('Describe needs a column that is not a key. Group by fewer columns.');
  const names = Object.keys(FIELDS).map(nameClaimer(keys));
  const stacked = flatten(
    described.map((column) => summaryOf(select(input, [...keys, column.name]), keys, column, names)),
  );
  const sorted = orderBy(
    stacked,
    keys.map((column) => ({ column, descending: false })),
  );
  const types = Object.values(FIELDS).map((type, index) => declareColumn(names[index], type));
  return composite(input, asked, freeze({ ...sorted, columns: [...findKeys(input.columns, keys), ...types] }));
}

/**
 * A row for each column, with its `count` of values, `missing`, `distinct`, `min`, `median`, `max`, `mean` and
 * `stddev`. `min` and `max` are text, since they hold every type.
 *
 * @example
 * sales.apply(Describe.perKey('region'));
 */
export const Describe = {
  /**
   * Summarizes each column over all rows. The result has one row for each column.
   *
   * @example
   * sales.apply(Describe.globally());
   */
  globally(): Description<readonly []> {
    return makeTransform((input) => describe(input, { step: 'describe' }));
  },

  /**
   * Summarizes the other columns for each key. The result has one row for each key and column.
   *
   * @example
   * sales.apply(Describe.perKey('region'));
   */
  perKey<const Keys extends Names>(keys: Keys): Description<Keys> {
    const by = nameList(keys);
    return makeTransform((input) => describe(input, { step: 'describe', by: by.length > 0 ? by : undefined }));
  },
};
