import { nameInSubquery } from '../../compile/relation.js';
import { quoteName } from '../../engines/sqlite/connection/connection.js';
import { virtualTableName } from '../../engines/sqlite/connection/virtual-tables.js';
import type { StateOffer } from '../../optimizer/state-source.js';
import type { Column } from '../../plan/columns.js';

/** Selects columns, by their places, from the virtual table for rows of this width. Its one parameter is their handle. */
export function selectFromStates(
  selected: ReadonlyMap<number, Column>,
  width: number,
): Pick<StateOffer, 'fragments' | 'parameters' | 'columns'> {
  const list = [...selected].map(([place, { name }]) => `c${place} as ${quoteName(nameInSubquery(name))}`);
  return {
    fragments: [`select ${list.join(', ')}\n  from ${virtualTableName(width)}(`, ')'],
    parameters: [],
    columns: [...selected.values()],
  };
}
