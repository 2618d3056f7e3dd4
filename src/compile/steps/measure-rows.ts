/**
 * `where` and `oncePer` choose the rows of one measure. Every aggregate skips missing values, so both work by giving the
 * measure a copy of its column that is missing in the other rows. No aggregate needs to know of them.
 */

import { combinerNamed } from '../../aggregates/registry.js';
import { call } from '../../functions/call.js';
import { nameClaimer } from '../../plan/columns.js';
import { type Expression, reference } from '../../plan/expressions.js';
import type { AggregatePlan, NamedMeasure } from '../../plan/nodes.js';
import { type Sql, sql } from '../../sql/tree.js';
import { asserted, type Failure } from '../assertions.js';
import { compileExpression } from '../expression.js';
import { over, position } from '../order.js';
import {
  ascending,
  isRowByRow,
  makeTerm,
  POSITION,
  type QueryBlock,
  readsComputed,
  sortedBy,
  type Term,
  termOf,
} from '../query-block.js';
import type { Scope } from '../scope.js';

/** A measure that reads the copies. */
export interface RestrictedMeasure extends NamedMeasure {
  /** A column that has a value in just the rows where the measure's condition is true. */
  readonly matches?: string;
}

interface Restricted {
  readonly block: QueryBlock;
  readonly measures: readonly RestrictedMeasure[];
}

const ONE = makeTerm('computed', POSITION, { sql: sql`1` });

export function columnsRead({ columns, states }: NamedMeasure): readonly string[] {
  return states ? Object.values(states) : columns;
}

export function withChosenRows(plan: AggregatePlan, scope: Scope): Restricted {
  const input = scope.extend(plan.input, isRowByRow);
  // The windows of `oncePer` sort the rows, which would lose the order in which they came.
  const rows = plan.measures.some(({ combiner }) => combinerNamed(combiner).breaksTies)
    ? scope.withOrder(input)
    : input;
  const filtered = plan.measures.some(({ where }) => where)
    ? withConditions(plan, rows, scope)
    : { ...plan, block: rows };
  return plan.measures.some(({ oncePer }) => oncePer) ? withoutRepeats(filtered, plan.keys, scope) : filtered;
}

function onlyIf(condition: Sql, value: Term): Term {
  const type = { ...value, nullable: true };
  return makeTerm('computed', type, { sql: sql`case when ${condition} then ${value.sql} end` });
}

function withConditions({ keys, measures }: AggregatePlan, input: QueryBlock, scope: Scope): Restricted {
  const needsMatches = (measure: NamedMeasure, rows: QueryBlock): boolean => {
    const { addsUp, gives } = combinerNamed(measure.combiner);
    const isNullable = columnsRead(measure).some((name) => termOf(rows, name).nullable);
    return Boolean(addsUp) && gives !== 'neverNull' && isNullable;
  };
  /** Lists the columns that a measure needs copies of. The empty name stands for the constant 1. */
  const copied = (measure: NamedMeasure, rows: QueryBlock): string[] => {
    const own = measure.states ? columnsRead(measure) : measure.columns.slice(0, 1);
    return own.length === 0 || needsMatches(measure, rows) ? [...own, ''] : [...own];
  };
  const pairs = measures.flatMap((each) =>
    each.where ? copied(each, input).map((name) => [each.where, name].join('\0')) : [],
  );
  const others = measures.flatMap((each) => [
    ...columnsRead(each).filter((name) => !each.where || !copied(each, input).includes(name)),
    ...(each.oncePer ?? []),
  ]);
  const formulas = [
    ...[...new Set(pairs)].flatMap((pair) => pair.split('\0')),
    ...new Set([...keys, ...others]),
  ].filter((name) => name !== '' && readsComputed(input, [name]));
  // A formula that is read twice is computed once, in a select of its own.
  const rows = new Set(formulas).size < formulas.length ? scope.toCte(input).scan() : input;

  const [columns, claim, names] = [new Map(rows.columns), nameClaimer(rows.columns.keys()), new Map<string, string>()];
  const restricted = measures.map((measure): RestrictedMeasure => {
    const { where, states } = measure;
    if (where === undefined) return measure;
    const copyOf = (column: string): string => {
      const id = [where, column].join('\0');
      const name = names.get(id) ?? claim(`${measure.name}_${column === '' ? 'row' : states ? column : 'value'}`);
      names.set(id, name);
      columns.set(name, onlyIf(termOf(rows, where).sql, column === '' ? ONE : termOf(rows, column)));
      return name;
    };
    const [first = '', ...rest] = measure.columns;
    const copies = states
      ? { states: Object.fromEntries(Object.entries(states).map(([state, column]) => [state, copyOf(column)])) }
      : { columns: [copyOf(first), ...rest] };
    return { ...measure, ...copies, matches: copyOf(copied(measure, rows).at(-1) ?? '') };
  });
  return { block: scope.toCte({ ...rows, role: 'chosen', columns }).scan(), measures: restricted };
}

/** Numbers the rows of each key, keeps the value of the first, and fails if another row has a different one. */
function withoutRepeats({ block, measures }: Restricted, keys: readonly string[], scope: Scope): Restricted {
  const { dialect } = scope;
  const read = [...keys, ...measures.flatMap(({ columns, oncePer }) => (oncePer ? [...columns, ...oncePer] : []))];
  const rows = readsComputed(block, read) ? scope.toCte(block).scan() : block;
  const [columns, claim] = [new Map(rows.columns), nameClaimer(rows.columns.keys())];
  const add = (name: string, term: Term): string => {
    const own = claim(name);
    columns.set(own, term);
    return own;
  };
  const windows = measures.map(({ name, oncePer, columns: inputs }) => {
    if (!oncePer) return undefined;
    const within = [...new Set([...keys, ...oncePer])].map((key) => termOf(rows, key));
    const values = inputs.map((input) => termOf(rows, input));
    const order = sortedBy(values.map(ascending), rows.order);
    const firstOf = (value: Term): Term =>
      makeTerm('computed', value, { sql: sql`first_value(${value.sql}) ${over(within, order, dialect)}` });
    return {
      rank: add(`${name}_copy`, position({ order }, dialect, within)),
      firsts: values.map((value) => add(`${name}_first`, firstOf(value))),
    };
  });
  const ranked = scope.toCte({ ...rows, role: 'ranked', columns, hasWindows: true }).scan();

  const [chosen, failures] = [new Map(ranked.columns), [] as Failure[]];
  const column = (name: string): Expression => reference({ ...termOf(ranked, name), name });
  const restricted = measures.map((measure, index): RestrictedMeasure => {
    const [window, { name, oncePer = [] }] = [windows[index], measure];
    if (!window) return measure;
    const [first, ...rest] = measure.columns;
    const hasValue = rest.length > 0 && first ? sql`${termOf(ranked, first).sql} is not null and ` : sql``;
    for (const [place, input] of measure.columns.entries()) {
      const differs = compileExpression(
        call('ne', [column(input), column(window.firsts[place] ?? input)]),
        ranked,
        dialect,
      );
      const when = place > 0 ? sql`${hasValue}${differs.sql}` : differs.sql;
      const example = oncePer.map((key) => termOf(ranked, key));
      failures.push({ assertion: 'several_values', when, names: [name, ...oncePer], keys: example });
    }
    const copy = claim(`${name}_once`);
    chosen.set(copy, onlyIf(sql`${termOf(ranked, window.rank).sql} = 1`, first ? termOf(ranked, first) : ONE));
    return { ...measure, columns: [copy, ...rest] };
  });
  const where = failures.length > 0 ? [asserted(failures, dialect)] : [];
  return { block: scope.toCte({ ...ranked, role: 'once', columns: chosen, where }).scan(), measures: restricted };
}
