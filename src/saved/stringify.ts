import stringify from 'json-stringify-pretty-compact';
import { type AnyCollection, planOf } from '../dsl/collection.js';
import { namesOf } from '../plan/columns.js';
import { warnOfDoubts } from '../plan/doubts.js';
import { KeyfoldError } from '../plan/errors.js';
import type { AggregatePlan, NormalizePlan, Plan } from '../plan/nodes.js';
import { parametersOf } from '../plan/parameters.js';
import { formatType, type Scalar } from '../plan/types.js';
import { printExpression, printName } from '../syntax/print.js';
import { SAVED_QUERY_VERSION, type SavedPipeline, type SavedStep, type SavedValue } from './format.js';

/**
 * A pipeline as JSON text that a person can edit, and that `parseQuery` and `keyfold run` read.
 *
 * @example
 * await writeFile('queries/totals.json', stringifyQuery(sales.apply(Sum.perKey('region', 'units'))));
 */
export function stringifyQuery(collection: AnyCollection): string {
  const plan = warnOfDoubts(planOf(collection));
  const parameters = parametersOf(plan).map(({ name, type, value }) => ({
    name,
    type,
    default: value === undefined ? undefined : savedValue(value),
  }));
  const saved = { keyfold: SAVED_QUERY_VERSION, parameters: unlessEmpty(parameters), ...pipelineOf(plan) };
  return `${stringify(saved, { maxLength: 100 })}\n`;
}

function pipelineOf(plan: Plan): SavedPipeline {
  if ('input' in plan) {
    const { from, steps } = pipelineOf(plan.input);
    return { from, steps: [...steps, stepOf(plan)] };
  }
  const columns = plan.columns.map((column) => ({ name: column.name, type: formatType(column) }));
  switch (plan.kind) {
    case 'table':
      return { from: { table: plan.name, columns }, steps: [] };
    case 'values':
      return { from: { columns, values: plan.rows.map((row) => row.map(savedValue)) }, steps: [] };
    case 'coGroup': {
      const coGroup = plan.members.map(({ name, column, input }) => ({ as: name, column, of: pipelineOf(input) }));
      return { from: { by: [...plan.keys], coGroup }, steps: [] };
    }
    case 'subquery':
      throw cannotSave('reads from a Kysely select');
  }
}

function stepOf(plan: Extract<Plan, { input: Plan }>): SavedStep {
  switch (plan.kind) {
    case 'filter':
      return { step: 'filter', where: printExpression(plan.condition) };
    case 'derive':
      return {
        step: 'derive',
        columns: plan.derived.map(({ name, expression }) => `${printName(name)} = ${printExpression(expression)}`),
      };
    case 'select':
      return { step: 'select', columns: namesOf(plan.columns) };
    case 'orderBy':
      return {
        step: 'orderBy',
        by: plan.by.map(({ column, descending }) => ({ column, direction: descending ? 'desc' : 'asc' })),
      };
    case 'limit':
      return { step: 'limit', count: plan.count };
    case 'join': {
      const rename = unlessEmpty(plan.added.filter(({ column, as }) => column !== as));
      return { step: 'join', type: plan.type, on: [...plan.keys], rename, with: pipelineOf(plan.other) };
    }
    case 'top':
      return {
        step: 'top',
        keep: plan.largest ? 'largest' : 'smallest',
        count: plan.count,
        column: plan.column,
        by: unlessEmpty(plan.keys),
      };
    case 'aggregate':
      return aggregateStep(plan);
    case 'normalize':
      return normalizeStep(plan);
  }
}

function aggregateStep({ keys, measures, defaults }: AggregatePlan): SavedStep {
  const fields = measures.map(({ name, combiner, column, cast }) => {
    if (combiner === 'custom') throw cannotSave('has a CombineFn, which is code,');
    return { as: name, combine: combiner, column, type: cast };
  });
  const withoutDefaults = (keys.length === 0 && !defaults) || undefined;
  return { step: 'aggregate', by: unlessEmpty(keys), fields: unlessEmpty(fields), withoutDefaults };
}

function normalizeStep({ bounds, ownBounds, scales, inverse, clip, range: [low, high] }: NormalizePlan): SavedStep {
  const named = scales.map(({ column, as }) => ({ column: inverse ? column.slice('norm_'.length) : column, as }));
  const rename = unlessEmpty(named.filter(({ column, as }) => as !== `${inverse ? 'denorm' : 'norm'}_${column}`));
  const range: [number, number] | undefined = low === 0 && high === 1 ? undefined : [low, high];
  if (ownBounds)
    return {
      step: 'normalize',
      by: unlessEmpty(bounds.keys),
      columns: named.map(({ column }) => column),
      range,
      rename,
    };
  if (inverse) return { step: 'normalizeInverse', range, rename, bounds: pipelineOf(bounds) };
  return { step: 'normalizeUsing', range, clip: clip || undefined, rename, bounds: pipelineOf(bounds) };
}

/** JSON has no exact large integers and no infinities, so they are saved as text. */
function savedValue(value: Scalar): SavedValue {
  return typeof value === 'bigint' || value === Infinity || value === -Infinity ? String(value) : value;
}

function unlessEmpty<Item>(items: readonly Item[]): Item[] | undefined {
  return items.length > 0 ? [...items] : undefined;
}

function cannotSave(reason: string): KeyfoldError {
  return new KeyfoldError('UNSUPPORTED', `A pipeline that ${reason} cannot be saved as JSON.`);
}
