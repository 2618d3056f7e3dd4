/** Defines the saved form of each kind of step. */

import * as v from 'valibot';
import { invalid, nameList } from '../common/arguments.js';
import { grouped } from '../common/wording.js';
import { deriveWithSpans } from '../dsl/spans.js';
import { top } from '../dsl/top.js';
import { MAX_OVERLAPS } from '../dsl/window.js';
import { namesOf } from '../plan/columns.js';
import { callsIn } from '../plan/expressions.js';
import type { DerivePlan, Ordering, StepPlan } from '../plan/nodes.js';
import * as shaping from '../plan/shaping.js';
import { parseAssignment, parseExpression } from '../syntax/parse.js';
import { printExpression, printName } from '../syntax/print.js';
import { aggregateKind } from './aggregate-step.js';
import { compositeKind } from './composite-steps.js';
import { cannotSave, names, unlessEmpty } from './format.js';
import { asOfJoinKind, joinKind } from './join-step.js';
import { normalizeKind } from './normalize-step.js';
import { type SavedKind, savedKind, stepForm } from './step-form.js';

const sortKeys = v.array(v.strictObject({ column: v.string(), direction: v.optional(v.picklist(['asc', 'desc'])) }));

const whole = v.pipe(v.number(), v.safeInteger());

type SortKeys = v.InferOutput<typeof sortKeys>;

function readOrder(by: SortKeys): Ordering[] {
  return by.map(({ column, direction }) => ({ column, descending: direction === 'desc' }));
}

function writeOrder(by: readonly Ordering[]): SortKeys {
  return by.map(({ column, descending }) => ({ column, direction: descending ? 'desc' : 'asc' }));
}

function writeDerived({ name, expression }: DerivePlan['derived'][number]): string {
  if (callsIn(expression).some(({ aggregation }) => aggregation?.fn))
    throw cannotSave('has a CombineFn, which is code,');
  return `${printName(name)} = ${printExpression(expression)}`;
}

export const SAVED_KINDS: { readonly [Node in StepPlan as Node['kind']]: SavedKind<Node> } = {
  filter: savedKind(
    stepForm('filter', { where: v.string() }, ({ where }, { input, parameters }) =>
      shaping.filter(input, parseExpression(where, input.columns, parameters)),
    ),
    ({ condition }) => ({ where: printExpression(condition) }),
  ),
  derive: savedKind(
    stepForm(
      'derive',
      { columns: names, within: v.optional(names), along: v.optional(sortKeys) },
      ({ columns, within = [], along = [] }, { input, parameters }) =>
        deriveWithSpans(
          input,
          columns.map((text) => parseAssignment(text, input.columns, parameters)),
          { within: nameList(within), along: readOrder(along) },
        ),
    ),
    ({ derived, within, along }) => ({
      columns: derived.map(writeDerived),
      within: unlessEmpty(within),
      along: unlessEmpty(writeOrder(along)),
    }),
  ),
  select: savedKind(
    stepForm('select', { columns: names }, ({ columns }, { input, isGone }) =>
      shaping.select(
        input,
        columns.filter((name) => !isGone(input, name)),
      ),
    ),
    ({ columns }) => ({ columns: namesOf(columns) }),
  ),
  orderBy: savedKind(
    stepForm('orderBy', { by: sortKeys }, ({ by }, { input }) => shaping.orderBy(input, readOrder(by))),
    ({ by }) => ({ by: writeOrder(by) }),
  ),
  limit: savedKind(
    stepForm('limit', { count: v.number(), within: v.optional(names) }, ({ count, within = [] }, { input }) =>
      shaping.limit(input, count, nameList(within)),
    ),
    ({ count, within }) => ({ count, within: unlessEmpty(within) }),
  ),
  offset: savedKind(
    stepForm('offset', { count: v.number() }, ({ count }, { input }) => shaping.offset(input, count)),
    ({ count }) => ({ count }),
  ),
  repeat: savedKind(
    stepForm(
      'repeat',
      { from: whole, to: whole, by: v.pipe(whole, v.minValue(1)), as: v.string() },
      ({ from, to, by, as }, { input }) => {
        if (to >= from && (to - from) / by < MAX_OVERLAPS) return shaping.repeat(input, { from, to, by, as });
        throw invalid(`A series has 1 to ${grouped(MAX_OVERLAPS)} numbers.`);
      },
    ),
    // Only a composite counts up to a column.
    ({ from, to, by, as }) => ({ from, to: Number(to), by, as }),
  ),
  explode: savedKind(
    stepForm('explode', { column: v.string() }, ({ column }, { input }) => shaping.explode(input, column)),
    ({ column }) => ({ column }),
  ),
  join: joinKind,
  asOfJoin: asOfJoinKind,
  top: savedKind(
    stepForm(
      'top',
      { keep: v.picklist(['largest', 'smallest']), count: v.number(), column: v.string(), by: v.optional(names) },
      ({ keep, count, column, by = [] }, { input }) =>
        top(input, { keys: nameList(by), column, count, largest: keep === 'largest' }),
    ),
    ({ largest, count, column, keys }) => ({
      keep: largest ? ('largest' as const) : ('smallest' as const),
      count,
      column,
      by: unlessEmpty(keys),
    }),
  ),
  aggregate: aggregateKind,
  normalize: normalizeKind,
  composite: compositeKind,
};
