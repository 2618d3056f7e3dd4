import stringify from 'json-stringify-pretty-compact';
import { type AnyCollection, planOf } from '../dsl/collection.js';
import type { Plan, StepPlan } from '../plan/nodes.js';
import { parametersOf } from '../plan/parameters.js';
import { formatDeclaredType } from '../plan/types.js';
import { emitWarnings } from '../plan/warnings.js';
import { cannotSave, SAVED_QUERY_VERSION, type SavedPipeline, savedValue, unlessEmpty } from './format.js';
import type { SavedKind } from './step-form.js';
import { SAVED_KINDS } from './steps.js';

/**
 * A pipeline as JSON text that a person can edit, and that `parseQuery` and `keyfold run` read.
 *
 * @example
 * await writeFile('queries/totals.json', stringifyQuery(sales.apply(Sum.perKey('region', 'units'))));
 */
export function stringifyQuery(collection: AnyCollection): string {
  const plan = emitWarnings(planOf(collection));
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
    return { from, steps: [...steps, (SAVED_KINDS[plan.kind] as SavedKind<StepPlan>).write(plan, pipelineOf)] };
  }
  const columns = plan.columns.map((column) => ({
    name: column.name,
    type: formatDeclaredType(column),
    enum: column.enumValues && [...column.enumValues],
    untyped: (plan.kind === 'table' && column.untyped) || undefined,
  }));
  switch (plan.kind) {
    case 'table':
      return { from: { table: plan.name, columns }, steps: [] };
    case 'values':
      return { from: { columns, values: plan.rows.map((row) => row.map(savedValue)) }, steps: [] };
    case 'coGroup': {
      const coGroup = plan.members.map(({ name, column, input }) => ({ as: name, column, of: pipelineOf(input) }));
      return { from: { by: [...plan.keys], coGroup }, steps: [] };
    }
    case 'flatten':
      return { from: { flatten: plan.members.map(pipelineOf) }, steps: [] };
    case 'subquery':
      throw cannotSave('reads from a Kysely select');
  }
}
