/** The plans behind Normalize. */

import { max, min } from '../aggregates/extremes.js';
import type { NamedRequest } from '../aggregates/plan.js';
import { aggregate, request } from '../aggregates/plan.js';
import { checkName, invalid } from '../plan/arguments.js';
import {
  among,
  type Column,
  checkDistinctNames,
  findColumn,
  freeName,
  namesOf,
  requireNumbers,
  unknownColumn,
} from '../plan/columns.js';
import { sharedKeyType } from '../plan/join.js';
import { type AggregatePlan, freeze, type NormalizePlan, type Plan, type Scale } from '../plan/nodes.js';

export interface NormalizeRequest {
  readonly range?: unknown;
  readonly clip?: boolean | undefined;
  /** The result's name for a column, where it is not the usual one. */
  readonly names: ReadonlyMap<string, unknown>;
}

function extremes(column: string, isTaken: (name: string) => boolean = () => false): [NamedRequest, NamedRequest] {
  return [
    { name: freeName(`${column}_min`, isTaken), ...request(min, [column]) },
    { name: freeName(`${column}_max`, isTaken), ...request(max, [column]) },
  ];
}

function checkColumns(input: Plan, columns: readonly string[]): void {
  if (columns.length === 0) throw invalid('Normalize needs at least one column.');
  for (const column of columns) requireNumbers(findColumn(input.columns, column), 'Normalize');
}

export function fitBounds(input: Plan, keys: readonly string[], columns: readonly string[]): AggregatePlan {
  checkColumns(input, columns);
  return aggregate(
    input,
    keys,
    columns.flatMap((column) => extremes(column)),
  );
}

export function normalize(
  input: Plan,
  keys: readonly string[],
  columns: readonly string[],
  options: NormalizeRequest,
): Plan {
  checkColumns(input, columns);
  const pairs = columns.map((column) => ({ column, measures: extremes(column, among(keys)) }));
  const bounds = aggregate(
    beforeNormalizing(input, [...keys, ...columns]),
    keys,
    pairs.flatMap(({ measures }) => measures),
  );
  const scales = pairs.map(({ column, measures: [min, max] }) => ({ column, min: min.name, max: max.name }));
  return scaled({ input, bounds, ownBounds: true, inverse: false }, scales, options);
}

/** The same rows without the columns that earlier steps of Normalize added. Each such step reads its input twice. */
function beforeNormalizing(input: Plan, names: readonly string[]): Plan {
  const canSkip = input.kind === 'normalize' && !input.scales.some(({ as }) => names.includes(as));
  return canSkip ? beforeNormalizing(input.input, names) : input;
}

/** In fitted bounds, each pair of columns `x_min` and `x_max` bounds `x`. Every other column is a key. */
export function boundedColumns(fitted: Plan): string[] {
  const names = namesOf(fitted.columns);
  const withMin = names.filter((name) => name.endsWith('_min')).map((name) => name.slice(0, -'_min'.length));
  return withMin.filter((column) => names.includes(`${column}_max`));
}

export function applyBounds(input: Plan, fitted: Plan, inverse: boolean, options: NormalizeRequest): Plan {
  const columns = boundedColumns(fitted);
  if (columns.length === 0)
    throw invalid('Bounds need columns such as price_min and price_max, as Normalize.fit makes.');
  const scales = columns.map((column) => ({ column, min: `${column}_min`, max: `${column}_max` }));
  const limits = scales.flatMap(({ min, max }) => [min, max]);
  const keys = namesOf(fitted.columns).filter((name) => !limits.includes(name));

  checkColumns(fitted, limits);
  checkColumns(input, inverse ? columns.map((column) => `norm_${column}`) : columns);
  for (const key of keys) sharedKeyType(findColumn(input.columns, key), findColumn(fitted.columns, key));
  return scaled({ input, bounds: oneRowPerKey(fitted, keys, scales), ownBounds: false, inverse }, scales, options);
}

/** A key that stored bounds hold twice would double its rows, so they are grouped again, to the widest. */
function oneRowPerKey(fitted: Plan, keys: readonly string[], scales: readonly Omit<Scale, 'as'>[]): AggregatePlan {
  const isGrouped = fitted.kind === 'aggregate' && (fitted.defaults || fitted.keys.length > 0);
  if (isGrouped && fitted.keys.join('\0') === keys.join('\0')) return fitted;
  const measures = scales.flatMap((scale): NamedRequest[] => [
    { name: scale.min, ...request(min, [scale.min]) },
    { name: scale.max, ...request(max, [scale.max]) },
  ]);
  return aggregate(fitted, keys, measures);
}

function scaled(
  base: Pick<NormalizePlan, 'input' | 'bounds' | 'ownBounds' | 'inverse'>,
  bounded: readonly Omit<Scale, 'as'>[],
  { range, clip = false, names }: NormalizeRequest,
): Plan {
  const columnNames = bounded.map(({ column }) => column);
  for (const name of names.keys()) if (!columnNames.includes(name)) throw unknownColumn(name, columnNames);
  const scales = bounded.map((scale) => ({
    ...scale,
    column: base.inverse ? `norm_${scale.column}` : scale.column,
    as: checkName(names.get(scale.column) ?? `${base.inverse ? 'denorm' : 'norm'}_${scale.column}`, 'column'),
  }));
  const results = scales.map(({ column, as }): Column => {
    const { type, nullable } = findColumn(base.input.columns, column);
    // Infinite bounds give null, and only reals can have them.
    return { name: as, type: 'real', nullable: nullable || type === 'real' || !base.ownBounds };
  });
  const columns = checkDistinctNames([...base.input.columns, ...results], "Rename the result with { as: 'name' }.");
  return freeze({ kind: 'normalize', ...base, scales, range: checkRange(range ?? [0, 1]), clip, columns });
}

function checkRange(range: unknown): [number, number] {
  const [low, high]: unknown[] = Array.isArray(range) && range.length === 2 ? range : [];
  if (typeof low === 'number' && typeof high === 'number' && low < high && Number.isFinite(high - low))
    return [low, high];
  throw invalid('A range is two finite numbers, the lower one first, such as -1 and 1.');
}
