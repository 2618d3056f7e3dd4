/** Replays a saved query with the values that its pivots' keys have now. */

import type { Database } from '../../database/database.js';
import type { Collection } from '../../dsl/collection.js';
import { columnNames } from '../../dsl/pivot.js';
import { findColumn, namesOf, requireScalars } from '../../plan/columns.js';
import type { PivotRequest, Plan } from '../../plan/nodes.js';
import type { Scalar } from '../../plan/types.js';
import { toScalar } from '../../plan/values.js';
import type { Amendments } from '../../saved/parse.js';
import { printName } from '../../syntax/print.js';
import type { ResultFlags } from '../options/flags.js';
import { valuesOf, withFreeNames } from '../pipeline/pivoting.js';

/** Carries a pivot whose values are not known yet out of the replay, which cannot wait for a query. */
class Unresolved extends Error {
  readonly input: Plan;
  readonly column: string;

  constructor(input: Plan, column: string) {
    super(`The values of ${column} are not known yet.`);
    this.input = input;
    this.column = column;
  }
}

/**
 * A pivot may follow another, so they are resolved one at a time. `saved` is the query with its stored values. `added`
 * names the columns that the pivots have gained.
 */
export async function withCurrentValues(
  db: Database,
  saved: Collection,
  replay: (pivot: Amendments['pivot']) => Collection,
  flags: ResultFlags,
): Promise<{ result: Collection; added: string[] }> {
  const found: Scalar[][] = [];
  for (;;) {
    const waiting = [...found];
    const added: string[] = [];
    try {
      const result = replay((request, input, later) => {
        if (request.otherValues !== 'add') return request;
        const values = waiting.shift();
        if (!values) throw new Unresolved(input, request.column);
        const current = withValues(request, input, values, textsIn(later), namesOf(saved.columns));
        const stored = new Set(columnNames(request));
        added.push(...columnNames(current).filter((name) => !stored.has(name)));
        return current;
      });
      return { result, added };
    } catch (error) {
      if (!(error instanceof Unresolved)) throw error;
      found.push(await valuesOf(db, error.input, error.column, flags));
    }
  }
}

/** A stored value that the data lacks keeps its columns if a later step names one, or if there are no values at all. */
function withValues(
  stored: PivotRequest,
  input: Plan,
  found: readonly Scalar[],
  later: readonly string[],
  resultNames: readonly string[],
): PivotRequest {
  const { results } = stored;
  const { type } = requireScalars(findColumn(input.columns, stored.column), 'Pivot');
  const keyOf = (value: Scalar): string | null =>
    value === null ? null : String(toScalar(value, type === 'integer' ? 'bigint' : type));
  const names = columnNames(stored);
  const namesAt = (index: number): string[] => names.slice(index * results.length, (index + 1) * results.length);
  const namesByValue = new Map(stored.values.map((value, index) => [keyOf(value), namesAt(index)]));

  const present = new Set(found.map(keyOf));
  const isNamed = (name: string): boolean => later.some((text) => mentions(text, name));
  const kept = stored.values.filter(
    (value, index) => !present.has(keyOf(value)) && (found.length === 0 || namesAt(index).some(isNamed)),
  );
  const values = [...found, ...kept];
  const settled = values.flatMap((value) => namesByValue.get(keyOf(value)) ?? results.map(() => undefined));
  // A later step would replace a new value's column with its own of the same name.
  const reserved = [...resultNames, ...later.flatMap(assignedIn)].filter((name) => !names.includes(name));
  const asked = { ...stored, values, isComplete: true };
  return withFreeNames(asked, input, [...settled, ...namesAt(stored.values.length)], reserved);
}

function assignedIn(text: string): string[] {
  const [, quoted, plain] = /^(?:"((?:[^"]|"")*)"|(\S+)) = /.exec(text) ?? [];
  return [quoted?.replaceAll('""', '"') ?? plain ?? []].flat();
}

/** Whether the text is the name, or an expression that holds it. */
function mentions(text: string, name: string): boolean {
  const printed = printName(name);
  return text === name || (printed === name ? text.split(/[^\p{L}\p{M}\p{N}_]+/u) : text).includes(printed);
}

function textsIn(saved: unknown): string[] {
  if (typeof saved === 'string') return [saved];
  return Object.entries(Object(saved)).flatMap(([field, value]) => (field === 'step' ? [] : textsIn(value)));
}
