import { sql } from 'kysely';
import type { DataType } from '../plan/types.js';
import type { Sql } from '../sql/fragment.js';
import { marked } from '../sql/marks.js';
import { type Draft, makeTerm, POSITION, type Relation, startDraft, type Term } from './draft.js';

export interface ColumnAdapter {
  readonly zoned?: boolean | undefined;
  readonly read?: ((column: Sql) => Sql) | undefined;
  readonly sumExactly?: ((column: Sql) => Sql) | undefined;
}

/** SQLite renames a subquery's column that is called true or false. */
export function nameInSubquery(column: string): string {
  return /^(?:true|false)$/i.test(column) ? `_keyfold_${column}` : column;
}

/** A relation that shows the `visible` ones of its columns. */
export function makeRelation(
  name: string,
  types: ReadonlyMap<string, DataType & ColumnAdapter & { readonly weight?: number }>,
  visible: readonly string[],
  order: readonly { column: string; descending: boolean }[],
  spelt = (column: string): string => column,
): Relation {
  const scan = (alias = name): Draft => {
    const terms = new Map<string, Term>();
    const term = (column: string): Term => {
      const type = types.get(column);
      const name = spelt(column);
      const reference = marked(sql.id(alias, name), { column: { relation, name, weight: type?.weight ?? 1 } });
      const made = terms.get(column) ?? {
        ...makeTerm('column', type ?? POSITION, { sql: type?.read?.(reference) ?? reference }),
        decimalSum: type?.sumExactly?.(reference),
      };
      terms.set(column, made);
      return made;
    };
    const sortKeys = order.map(({ column, descending }) => ({ term: term(column), descending }));
    const columns = new Map(visible.map((column) => [column, term(column)]));
    return { ...startDraft('selected', { name, alias }, columns, sortKeys), sourceNames: [...types.keys()] };
  };
  // Drafts never change, and a wide table may be read once for each of its columns.
  let own: Draft | undefined;
  const relation = {
    name,
    scan: (alias?: string): Draft => {
      if (alias !== undefined) return scan(alias);
      own ??= scan();
      return own;
    },
  };
  return relation;
}
