import { checkName } from '../common/arguments.js';
import { type Column, declareColumns } from '../plan/columns.js';
import { parseEnum } from '../plan/enums.js';
import { freeze, type TablePlan } from '../plan/nodes.js';
import type { Declared } from '../plan/schema.js';
import { type DeclaredType, type EnumValues, parseDeclaredType } from '../plan/types.js';
import { Collection } from './collection.js';

export function tablePlan(name: unknown, columns: readonly Column[]): TablePlan {
  return freeze({ kind: 'table', name: checkName(name, 'table'), columns });
}

/**
 * Declares a table, or those of its columns that you need. The real table is checked against it when a query runs.
 * A list of texts declares an enum, which allows missing values if it includes `null`.
 *
 * @example
 * const sales = table('sales', { region: 'text', day: 'date', units: 'integer', price: 'real?' });
 * const orders = table('orders', { status: ['open', 'paid'], channel: ['web', 'shop', null] });
 */
export function table<const S extends Record<string, DeclaredType | EnumValues>>(
  name: string,
  schema: S,
): Collection<Declared<S>> {
  const columns = declareColumns(schema, (type) => (Array.isArray(type) ? parseEnum(type) : parseDeclaredType(type)));
  return new Collection(tablePlan(name, columns));
}
