/** Applies `--pivot` and `--unpivot`. The command line has no `as`, so a taken name becomes the next free one. */

import { at } from '../../common/errors.js';
import { quote, quoteAll } from '../../common/wording.js';
import { MAX_COLUMNS } from '../../compile/dialects/sqlite.js';
import { Collection, planOf } from '../../dsl/collection.js';
import { withoutTotals } from '../../dsl/lineage.js';
import { columnNames, pivot } from '../../dsl/pivot.js';
import { type Database, Distinct, Unpivot } from '../../index.js';
import { findColumn, matchName, nameClaimer, namesOf } from '../../plan/columns.js';
import type { PivotRequest, Plan } from '../../plan/nodes.js';
import { totalsIn } from '../../plan/totals.js';
import { commonType, type Scalar, type ScalarType } from '../../plan/types.js';
import { headingsOf } from '../../present/headings.js';
import { nameReader, splitList } from '../../syntax/name-lists.js';
import { type Io, note, UsageError } from '../io.js';
import type { ResultFlags } from '../options/flags.js';
import { withSettings } from '../output/deliver.js';
import { type AggregateFlags, isFilled } from './aggregating.js';
import type { CommandStep } from './shaping.js';

/** The columns depend on the data, so a first query finds the key's values. */
export function pivoting(db: Database, column: string, flags: ResultFlags & AggregateFlags): CommandStep['after'] {
  const apply = async (rows: Collection, key: string, keys: readonly string[]): Promise<Collection> => {
    const { level } = totalsIn(rows.columns) ?? {};
    const results = namesOf(rows.columns).filter((name) => !keys.includes(name) && name !== level);
    if (results.length === 0)
      throw new UsageError('--pivot needs an aggregate for its cells, such as --count or --sum.');
    const zeros = namesOf(headingsOf(planOf(rows)).filter(({ name, addsUp }) => addsUp && results.includes(name)));
    const asked: PivotRequest = {
      step: 'pivot',
      column: key,
      values: await valuesOf(db, planOf(rows), key, flags),
      results,
      fill: isFilled(flags) ? zeros : undefined,
      total: flags.totals ? 'Total' : undefined,
      otherValues: 'add',
      isComplete: true,
    };
    if (asked.values.length === 0 && rows.columns.length === results.length + 1)
      throw new UsageError(
        `No row matched, so ${quote(key)} has no values to make columns of. For a row of totals, add --totals.`,
      );
    return at('--pivot', () => new Collection(pivot(planOf(rows), withFreeNames(asked, planOf(rows)))));
  };
  return { flag: '--pivot', key: column, apply };
}

export async function valuesOf(db: Database, rows: Plan, key: string, flags: ResultFlags): Promise<Scalar[]> {
  const cells = new Collection(withoutTotals(rows));
  const distinct = withSettings(cells.apply(Distinct.of(key)).limit(MAX_COLUMNS + 1), flags, { isPartial: true });
  const values: Scalar[] = [];
  for await (const batch of db.batches(distinct, { rollups: flags.rollups, combine: flags.combine }))
    values.push(...batch.map(([value]) => value as Scalar));
  return values;
}

/**
 * Names a pivot's columns. `settled` has a name for each column that must keep one, and no other column takes a name
 * in `reserved`.
 */
export function withFreeNames(
  asked: PivotRequest,
  input: Plan,
  settled: readonly (string | undefined)[] = [],
  reserved: readonly string[] = [],
): PivotRequest {
  const { column, results } = asked;
  const keys = namesOf(input.columns).filter((name) => name !== column && !results.includes(name));
  const claim = nameClaimer([...keys, ...reserved, ...settled.flatMap((name) => name ?? [])]);
  const usual = columnNames({ ...asked, as: undefined });
  const as = usual.map((name, index) => settled[index] ?? claim(name));
  return { ...asked, as: as.some((name, index) => name !== usual[index]) ? as : undefined };
}

/** `scope` has every column name that exists when the unpivot runs. */
export function unpivoting(lists: readonly string[], scope: readonly string[], io: Io): CommandStep['before'] {
  const columns = at('--unpivot', () => [
    ...new Set(splitList(scope, lists).flatMap((item) => expandRange(item, scope))),
  ]);
  const claim = nameClaimer(scope.filter((each) => !columns.includes(each)));
  const [name, value] = [claim('name'), claim('value')];
  if (name !== 'name' || value !== 'value')
    note(
      io,
      `--unpivot calls its columns ${quote(name)} and ${quote(value)}, because the source already has a column "name" or "value".`,
    );
  return {
    reads: columns,
    adds: [name, value],
    apply: (rows) => ofOneType(rows, columns, io).apply(Unpivot.of(columns, { name, value })),
  };
}

/** Expands a column, or a range written `first..last`. */
function expandRange(item: string, names: readonly string[]): string[] {
  const read = nameReader(names);
  const [, first, last] = matchName(names, item.trim()) ? [] : (/^(.+?)\.\.([^.].*)$/s.exec(item) ?? []);
  if (first === undefined || last === undefined) return [read(item)];
  const [start, end] = [names.indexOf(read(first)), names.indexOf(read(last))];
  if (start > end)
    throw new UsageError(
      `--unpivot: ${quote(read(first))} comes after ${quote(read(last))}. Write them the other way round.`,
    );
  return names.slice(start, end + 1);
}

/** A column without values takes the others' type, and columns of different kinds become text. */
function ofOneType(rows: Collection, names: readonly string[], io: Io): Collection {
  const columns = names.map((name) => findColumn(rows.columns, name));
  const [first, ...rest] = columns.filter(({ untyped }) => !untyped);
  const odd = rest.filter(({ type }) => first && !commonType(first.type, type));
  const type = odd.length > 0 ? 'text' : (first?.type ?? 'text');
  if (first && odd.length > 0) {
    const kinds = `${quote(first.name)} is ${first.type} and ${quoteAll(namesOf(odd).slice(0, 3))} not`;
    note(io, `--unpivot gives its values as text, since ${kinds}. To change a column's type, pass --type.`);
  }
  const cast = columns.filter((column) => !commonType(column.type, type));
  if (cast.length === 0) return rows;
  return rows.derive((c) =>
    Object.fromEntries(cast.map(({ name }) => [name, c[name]?.cast(type as ScalarType) ?? ''])),
  );
}
