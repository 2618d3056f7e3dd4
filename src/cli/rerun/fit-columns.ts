/**
 * Fits a saved query to the columns that its files have now. Each declared column widens to hold the file's values, and
 * the steps are replayed on the new types. A column that is missing, or of another kind, is an error only if the steps
 * cannot be replayed without it.
 */

import { at, KeyfoldError } from '../../common/errors.js';
import { escapeControls, quote, suggest } from '../../common/wording.js';
import { type Collection, planOf } from '../../dsl/collection.js';
import { columnLike } from '../../engines/append.js';
import { type Column, namesOf } from '../../plan/columns.js';
import type { TablePlan } from '../../plan/nodes.js';
import { commonType, isNumeric, isTemporal, isWhole, type ScalarType } from '../../plan/types.js';
import { nodesOf } from '../../plan/walk.js';
import { typeFlag } from '../../read/cells/infer.js';
import { type Amendments, replayQuery } from '../../saved/parse.js';
import { readSavedQuery } from '../saved-files.js';

/** A table of the query, as it has been read from files. */
export interface FoundTable {
  readonly files: readonly string[];
  readonly columns: readonly Column[];
  /** The names of the file's columns that were not loaded. */
  readonly skipped: readonly string[];
  /** Says whether the user has given a column's type, which then counts whatever was saved. */
  isStated(column: string): boolean;
  /** The column that `--source-column` adds. */
  readonly added?: string | undefined;
}

interface Misfit {
  readonly table: string;
  readonly declared: Column;
  readonly found: Column | undefined;
}

export class SavedQuery {
  /** The query as it was saved. */
  readonly collection: Collection;
  readonly #text: string;

  constructor(path: string, text: string) {
    this.collection = readSavedQuery(path, text);
    this.#text = text;
  }

  /** A table may be declared more than once, with different columns. */
  declared(table: string): Column[] {
    return nodesOf(planOf(this.collection)).flatMap((node) =>
      node.kind === 'table' && node.name === table ? node.columns : [],
    );
  }

  /** A column that had no values is text only if the steps treat it as text. */
  expectedTypes(table: string): Map<string, ScalarType> {
    const takesNumbers = (name: string): boolean =>
      this.#canReplay((each) =>
        each.columns.map((column) =>
          each.name === table && column.name === name ? { ...column, type: 'real' } : column,
        ),
      );
    const known = this.declared(table).filter(({ name, untyped, epoch }) => !epoch && !(untyped && takesNumbers(name)));
    return new Map(known.map(({ name, type }) => [name, type as ScalarType]));
  }

  /** Returns a function that replays the query on these tables. Without tables, the columns stay as they were saved. */
  fittedTo(tables: ReadonlyMap<string, FoundTable>): (pivot?: Amendments['pivot']) => Collection {
    const pairs = [...tables].flatMap(([table, { columns }]) =>
      this.declared(table).map((declared) => ({ table, declared, found: columnLike({ columns }, declared.name) })),
    );
    const misfits = pairs.filter(
      ({ table, declared, found }) => !found || !(fitted(declared, found) || tables.get(table)?.isStated(found.name)),
    );
    const needed = this.#firstNeeded(misfits);
    if (needed) throw misfitError(needed, tables.get(needed.table) as FoundTable);

    const columnsOf = ({ name: table, columns }: TablePlan): readonly Column[] => {
      const own = tables.get(table);
      if (!own) return columns;
      const kept = columns.flatMap((declared) => {
        const found = columnLike(own, declared.name);
        return found ? { ...(fitted(declared, found) ?? found), name: declared.name } : [];
      });
      const added = own.columns.filter(({ name }) => name === own.added && !columnLike({ columns: kept }, name));
      // A count of rows needs only some column.
      return kept.length > 0 ? [...kept, ...added] : own.columns.slice(0, 1);
    };
    const changes = pairs.flatMap(({ declared, found }) => {
      const { type } = (found && (fitted(declared, found) ?? found)) ?? declared;
      return type === declared.type ? [] : `column ${quote(declared.name)} was ${declared.type} and is now ${type}`;
    });
    return (pivot) => {
      const replay = (): Collection => replayQuery(this.#text, { columnsOf, pivot });
      return changes.length > 0
        ? at(`The saved query does not fit, since ${changes.join(', and ')}`, replay)
        : replay();
    };
  }

  /** Finds the first misfit that the query cannot do without. */
  #firstNeeded(misfits: readonly Misfit[]): Misfit | undefined {
    const without = (gone: readonly Misfit[]) => (table: TablePlan) =>
      table.columns.filter(
        ({ name }) => !gone.some((each) => each.table === table.name && each.declared.name === name),
      );
    if (misfits.length === 0 || this.#canReplay(without(misfits))) return undefined;
    return misfits.find((_, index) => !this.#canReplay(without(misfits.slice(0, index + 1))));
  }

  #canReplay(columnsOf: Amendments['columnsOf']): boolean {
    try {
      return replayQuery(this.#text, { columnsOf }).columns.length > 0;
    } catch (error) {
      if (error instanceof KeyfoldError) return false;
      throw error;
    }
  }
}

/** Returns the narrowest declaration that holds both the declared values and those found, if they are of one kind. */
function fitted(declared: Column, found: Column): Column | undefined {
  const nullable = declared.nullable || found.nullable;
  if (found.untyped) return { ...declared, nullable };
  const { untyped, ...typed } = declared;
  const kept = { ...found, scale: undefined, ...typed, nullable };
  if (declared.epoch) return isWhole(found.type) ? kept : undefined;
  const isReadAsDeclared =
    declared.type === 'text' ? isTemporal(found.type) : isNumeric(declared.type) && found.type === 'boolean';
  if (untyped) return found;
  if (isReadAsDeclared) return kept;
  // A real would round the largest integers.
  if (declared.type === 'real' && found.type === 'bigint') return { ...found, nullable };
  const type = commonType(declared.type, found.type);
  return type && { ...kept, type };
}

function misfitError({ declared, found }: Misfit, { files, columns, skipped }: FoundTable): KeyfoldError {
  const [name, place] = [quote(declared.name), escapeControls(files.join(', ').replace(/^-$/, 'standard input'))];
  if (!found) {
    const others = suggest(declared.name, [...namesOf(columns), ...skipped], 'column');
    return new KeyfoldError(
      'SCHEMA_MISMATCH',
      `The saved query needs a column ${name}, which is not in ${place}. ${others}`,
    );
  }
  const why = found.whyText ?? (isNumeric(declared.type) ? found.refusal : undefined);
  const remedy = why ? `: ${why}` : `. To read it as before, pass ${typeFlag(declared.name, declared.type)}.`;
  const accept = `To run the query on ${found.type}, pass ${typeFlag(declared.name, found.type)}.`;
  const problem = `Column ${name} was ${declared.epoch ?? declared.type} when the query was saved, but in ${place} it is ${found.type}`;
  return new KeyfoldError('SCHEMA_MISMATCH', `${problem}${remedy} ${accept}`);
}
