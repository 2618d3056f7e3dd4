/** What a rollup's accumulators say about its table, and whether they are right. */

import { count, max, min, sum } from '../../../aggregates/parts.js';
import { isWhole } from '../../../plan/types.js';
import { type Connection, chain, quoteName } from '../connection.js';
import { allRows, groupsOf, hasKeys, ofSubquery } from './fields.js';
import { accumulatorOf, qualified, type Rollup, type RollupValue } from './rollup.js';

/** It costs as much as building them. */
export async function agreesWithTable(connection: Connection, rollup: Rollup): Promise<boolean> {
  const [stored, fresh] = [qualified(rollup.storage), ofSubquery('fresh')];
  const storage = quoteName(rollup.storage);
  const isEqual = (name: string): string => `${stored(name)} is ${fresh(name)}`;
  const partsAgree = (value: RollupValue): string[] =>
    [...value.parts].map(
      ([part, name]) =>
        part.agrees?.(accumulatorOf(value, stored), accumulatorOf(value, fresh), value.source.type) ?? isEqual(name),
    );
  const isDirty = stored(rollup.dirty);
  const sawEveryMisfit = `${stored(rollup.misfits)} >= ${fresh(rollup.misfits)}`;
  const isRight = chain([isEqual(rollup.rows), ...rollup.values.flatMap(partsAgree)], 'and');
  const cleanGroups = `select count(*) from ${storage} where not ${isDirty}`;

  const [row] = await connection.query(`
    with compared as materialized (
      select not ${isDirty} as is_clean, ${sawEveryMisfit} and (${isDirty} or (${isRight})) as agrees
      from (${groupsOf(rollup, allRows(rollup), true)}) as fresh
      left join ${storage} on ${hasKeys(rollup, ({ name }) => fresh(name))}
    )
    select total(agrees) = count(*) and total(is_clean) = (${cleanGroups}) as agrees
    from compared`);
  return Boolean(row?.agrees);
}

/** Bounds from above: a value that was changed or deleted still counts until its key is refreshed. */
export interface Summary {
  readonly groups: number;
  readonly dirty: number;
  readonly hasMisfits: boolean;
  readonly mayBeMissing: ReadonlySet<string>;
  /** Columns whose sum might overflow, or meet an infinity, in some order of adding. */
  readonly tooLargeToSum: ReadonlySet<string>;
}

export async function summarize(connection: Connection, rollup: Rollup): Promise<Summary> {
  const selected: string[] = [];
  /** Adds a value to the select, and gives its name there. */
  const ask = (value: string): string => `c${selected.push(`${value} as c${selected.length}`) - 1}`;
  const total = (name: string): string => `total(${quoteName(name)})`;

  const [groups, dirty, misfits] = [ask('count(*)'), ask(total(rollup.dirty)), ask(total(rollup.misfits))];
  const missing = rollup.keys.map(({ column, name }) => ({
    column,
    asked: ask(`count(${quoteName(name)}) < count(*)`),
  }));
  const large: typeof missing = [];
  for (const value of rollup.values) {
    const [column, own] = [value.source.name, accumulatorOf(value, quoteName)];
    missing.push({ column, asked: ask(`total(${own(count)}) < ${total(rollup.rows)}`) });
    // Just under 2^63, and well under the largest real.
    const limit = isWhole(value.source.type) ? '9e18' : '1e300';
    const largestSum = `total(${own(count)}) * max(-min(${own(min)}), max(${own(max)}))`;
    if (value.parts.has(sum)) large.push({ column, asked: ask(`${largestSum} >= ${limit}`) });
  }

  const [row = {}] = await connection.query(`select ${selected.join(', ')} from ${quoteName(rollup.storage)}`);
  const holding = (tests: typeof missing): Set<string> =>
    new Set(tests.filter(({ asked }) => Number(row[asked])).map(({ column }) => column));
  return {
    groups: Number(row[groups]),
    dirty: Number(row[dirty]),
    hasMisfits: Number(row[misfits]) > 0,
    mayBeMissing: holding(missing),
    tooLargeToSum: holding(large),
  };
}
