/** Reads the other sides of lookup joins, and prepares the joins for the blocks of a source. */

import { type JoinExamples, type JoinSpec, MAX_EXAMPLES } from '../../columnar/hash-join.js';
import { LookupBuilder } from '../../columnar/lookup-table.js';
import { ProgramBuilder } from '../../columnar/program.js';
import { KeyfoldError } from '../../common/errors.js';
import { type Declined, decline } from '../../common/reason.js';
import type { Connection } from '../../engines/sqlite/connection/connection.js';
import { decodedBatches } from '../../engines/sqlite/connection/results.js';
import type { LoadedLookup, LookupJoin, LookupQuery } from '../../optimizer/joined-table.js';
import type { JoinFindings } from '../../optimizer/state-source.js';
import { namesOf } from '../../plan/columns.js';
import type { Scalar, ScalarType } from '../../plan/types.js';
import { dataVersion } from '../data-version.js';
import type { ScalarColumn } from './block-columns.js';

/** This holds about a million rows of a key and a value. */
const MAX_BYTES = 32_000_000;
/** By this many rows, most texts that repeat have been met, so the size of a row is known. */
const SAMPLE_ROWS = 30_000;
const TOO_LARGE = decline('too_many_keys', 'the other side is too large');

/** With more than `maxRows` rows, the hash table would not pay. */
export async function readLookup(
  connection: Connection,
  { statement, keys, expectedRows = 0 }: LookupQuery,
  maxRows = Infinity,
): Promise<LoadedLookup | Declined> {
  const version = await dataVersion(connection);
  const builder = new LookupBuilder(
    statement.columns.map(({ type }) => type as ScalarType),
    keys,
  );
  let count = 0;
  try {
    for await (const rows of decodedBatches(connection, statement, {})) {
      for (const row of rows) builder.add(row as Scalar[]);
      count += rows.length;
      const all = count < SAMPLE_ROWS ? count : Math.max(count, expectedRows);
      if ((all / count) * builder.bytes > MAX_BYTES || all > maxRows) return TOO_LARGE;
    }
  } catch (error) {
    // The plain statement may never read this row, or else reports the error itself.
    if (error instanceof KeyfoldError) return decline('out_of_range', 'the other side has an unusual value');
    throw error;
  }
  return { table: builder.finish(), dataVersion: version };
}

/** The joins of one aggregation, and what they have met. */
export class Joins {
  readonly specs: readonly JoinSpec[];
  /** The source's columns, and then the joined ones. */
  readonly columns: ScalarColumn[];
  readonly #own: readonly ScalarColumn[];
  readonly #lookups: readonly LookupJoin[];
  readonly #examples: JoinExamples[];

  constructor(own: readonly ScalarColumn[], lookups: readonly LookupJoin[]) {
    this.#own = own;
    this.#lookups = lookups;
    this.columns = [...own];
    this.specs = lookups.map(({ table, type, expect, keys, added }) => {
      const builder = new ProgramBuilder(namesOf(this.columns));
      const places = keys.map((key) => builder.placeOf(key));
      this.columns.push(...added);
      return {
        table,
        type,
        expect,
        keys: places,
        program: builder.steps.length > 0 ? { steps: builder.steps } : undefined,
      };
    });
    this.#examples = lookups.map(() => ({ unmatched: [], repeated: [] }));
  }

  /** Tests whether these give the same rows as its own. */
  areSame(lookups: readonly LookupJoin[]): boolean {
    const textOf = (all: readonly LookupJoin[]): string =>
      JSON.stringify(
        all.map(({ table, type, expect, keys, added }) => [table.id, type, expect, keys, namesOf(added)]),
        (_, value) => (typeof value === 'bigint' ? String(value) : value),
      );
    return textOf(lookups) === textOf(this.#lookups);
  }

  /** Adds the examples of later rows. */
  merge(later: readonly JoinExamples[]): void {
    for (const [index, own] of this.#examples.entries())
      for (const kind of ['unmatched', 'repeated'] as const)
        own[kind].push(...(later[index]?.[kind] ?? []).slice(0, MAX_EXAMPLES - own[kind].length));
  }

  get findings(): JoinFindings[] {
    const names = namesOf(this.#own);
    return this.specs.map(({ table }, index) => ({
      ...(this.#examples[index] as JoinExamples),
      names,
      isUnique: table.isUnique,
    }));
  }
}
