import { checkName } from '../common/arguments.js';
import { type Column, declareColumns } from '../plan/columns.js';
import { freeze, type TablePlan } from '../plan/nodes.js';
import type { Declared } from '../plan/schema.js';
import type { DeclaredType } from '../plan/types.js';
import { Collection } from './collection.js';

export function tablePlan(name: unknown, columns: readonly Column[]): TablePlan {
  return freeze({ kind: 'table', name: checkName(name, 'table'), columns });
}

/**
 * Declares a table, or those of its columns that you need. The real table is checked against it when a query runs.
 *
 * @example
 * const sales = table('sales', { region: 'text', day: 'date', units: 'integer', price: 'real?' });
 */
export function table<const S extends Record<string, DeclaredType>>(name: string, schema: S): Collection<Declared<S>> {
  return new Collection(tablePlan(name, declareColumns(schema)));
}
