import { sql } from 'kysely';
import { type Combiner, type CombinerContext, type Parts, WHOLE_ROW } from '../../combiners/combiner.js';
import { COMBINERS } from '../../combiners/index.js';
import { findColumn } from '../../plan/columns.js';
import { KeyfoldError } from '../../plan/errors.js';
import type { AggregatePlan, NamedMeasure } from '../../plan/nodes.js';
import { condition, type Sql } from '../../sql/fragment.js';
import type { Dialect } from '../dialect.js';
import { ascending, type Draft, isRowByRow, makeTerm, readsComputed, type Term, termOf } from '../draft.js';
import { position, sortKeySql } from '../order.js';
import type { Scope } from '../scope.js';

const EVERY_ROW = makeTerm('column', WHOLE_ROW, { sql: sql`*` });
const HAS_ROWS = makeTerm('aggregate', { type: 'boolean', nullable: false }, condition(sql`count(*) > 0`));

export function aggregate(plan: AggregatePlan, scope: Scope): Draft {
  const read = [...plan.keys, ...plan.measures.flatMap(({ column, parts }) => (parts ? [] : (column ?? [])))];
  const input = scope.extend(plan.input, (it) => isRowByRow(it) && !readsComputed(it, read));
  const needsPositions =
    scope.dialect.aggregates.ordersListsByPosition && plan.measures.some(({ combiner }) => combiner === 'list');
  const draft = needsPositions
    ? scope.seal({ ...input, role: 'numbered', order: [ascending(position(input, scope.dialect))] }).scan()
    : input;
  const columns = new Map(plan.keys.map((key) => [key, termOf(draft, key)]));
  const groupBy = [...columns.values()];
  for (const measure of plan.measures) columns.set(measure.name, measureTerm(measure, plan, draft, scope));
  const having = plan.keys.length === 0 && !plan.defaults ? [HAS_ROWS] : [];
  return { ...draft, role: 'grouped', columns, groupBy, having, order: groupBy.map(ascending) };
}

function measureTerm(measure: NamedMeasure, plan: AggregatePlan, draft: Draft, scope: Scope): Term {
  const combiner = COMBINERS[measure.combiner];
  const parts = Object.entries(measure.parts ?? {}).map(([part, name]) => [part, termOf(draft, name)] as const);
  const input = parts[0]?.[1] ?? (measure.column === undefined ? EVERY_ROW : termOf(draft, measure.column));
  const result = findColumn(plan.columns, measure.name);
  const canLoseValues =
    combiner.whenEmpty !== 'value' && (input.nullable || (!!combiner.adds && input.type === 'real'));
  if (measure.fn && scope.dialect.name !== 'sqlite')
    throw new KeyfoldError('UNSUPPORTED', 'A CombineFn is JavaScript, which only SQLite can call.');
  const functionName = `keyfold_combine_${scope.functions.length + 1}`;
  if (measure.fn) scope.functions.push({ name: functionName, fn: measure.fn, input, output: result });

  const zoned = result.type === 'timestamp' && input.zoned;
  const element = result.element && {
    ...result.element,
    nullable: input.nullable,
    zoned: input.zoned,
    element: input.element,
  };
  const context: CombinerContext = {
    measure,
    aggregates: scope.dialect.aggregates,
    inputOrder: () => draft.order.map((key) => sortKeySql(key, scope.dialect)),
    functionName: () => functionName,
  };
  const value =
    measure.parts && combiner.merge
      ? combiner.merge.sql(Object.fromEntries(parts) as unknown as Parts, context)
      : combiner.sql(input, context);
  return makeTerm(
    'aggregate',
    { ...result, nullable: result.nullable || canLoseValues, zoned, element },
    { sql: plan.defaults ? withDefault(value, combiner, canLoseValues, scope.dialect) : value },
  );
}

/** Only empty input gives 0. `coalesce` would also hide rows without values, and infinities that cancel. */
function withDefault(value: Sql, combiner: Combiner, canLoseValues: boolean, dialect: Dialect): Sql {
  if (combiner.whenEmpty === 'null' && dialect.aggregates.hasDefaultExtremes)
    return sql`case when count(*) > 0 then ${value} end`;
  if (combiner.whenEmpty !== 'zero') return value;
  return canLoseValues ? sql`case when count(*) = 0 then 0 else ${value} end` : sql`coalesce(${value}, 0)`;
}
