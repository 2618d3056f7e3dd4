/** The saved form of each kind of step. */
import * as v from 'valibot';
import { top } from '../dsl/top.js';
import { nameList } from '../plan/arguments.js';
import { namesOf } from '../plan/columns.js';
import { join } from '../plan/join.js';
import type { StepPlan } from '../plan/nodes.js';
import * as shaping from '../plan/shaping.js';
import { parseAssignment, parseExpression } from '../syntax/parse.js';
import { printExpression, printName } from '../syntax/print.js';
import { aggregateKind } from './aggregate-step.js';
import { names, nested, renames, unlessEmpty } from './format.js';
import { normalizeKind } from './normalize-step.js';
import { renamesIn, type SavedKind, savedKind, stepForm } from './step-form.js';

const sortKeys = v.array(v.strictObject({ column: v.string(), direction: v.optional(v.picklist(['asc', 'desc'])) }));

export const SAVED_KINDS: { readonly [Node in StepPlan as Node['kind']]: SavedKind<Node> } = {
  filter: savedKind(
    stepForm('filter', { where: v.string() }, ({ where }, { input, parameters }) =>
      shaping.filter(input, parseExpression(where, input.columns, parameters)),
    ),
    ({ condition }) => ({ where: printExpression(condition) }),
  ),
  derive: savedKind(
    stepForm('derive', { columns: names }, ({ columns }, { input, parameters }) =>
      shaping.derive(
        input,
        columns.map((text) => parseAssignment(text, input.columns, parameters)),
      ),
    ),
    ({ derived }) => ({
      columns: derived.map(({ name, expression }) => `${printName(name)} = ${printExpression(expression)}`),
    }),
  ),
  select: savedKind(
    stepForm('select', { columns: names }, ({ columns }, { input }) => shaping.select(input, columns)),
    ({ columns }) => ({ columns: namesOf(columns) }),
  ),
  orderBy: savedKind(
    stepForm('orderBy', { by: sortKeys }, ({ by }, { input }) =>
      shaping.orderBy(
        input,
        by.map(({ column, direction }) => ({ column, descending: direction === 'desc' })),
      ),
    ),
    ({ by }) => ({
      by: by.map(({ column, descending }) => ({ column, direction: descending ? 'desc' : 'asc' }) as const),
    }),
  ),
  limit: savedKind(
    stepForm('limit', { count: v.number() }, ({ count }, { input }) => shaping.limit(input, count)),
    ({ count }) => ({ count }),
  ),
  join: savedKind(
    stepForm(
      'join',
      {
        type: v.optional(v.picklist(['inner', 'left'])),
        on: v.array(v.strictObject({ left: v.string(), right: v.string() })),
        rename: renames,
        with: nested,
      },
      ({ type = 'inner', on, rename, with: other }, { input, pipeline }) =>
        join(input, { other: pipeline('with', other), type, keys: on, renames: renamesIn(rename) }),
    ),
    ({ type, keys, added, other }, pipelineOf) => ({
      type,
      on: [...keys],
      rename: unlessEmpty(added.filter(({ column, as }) => column !== as)),
      with: pipelineOf(other),
    }),
  ),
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
};
