/** Builds the plans behind Normalize. */

import type { Combiner } from '../aggregates/combiner.js';
import { max, min } from '../aggregates/extremes.js';
import { mean } from '../aggregates/mean.js';
import { aggregate, type NamedRequest, request } from '../aggregates/plan.js';
import { iqr, median } from '../aggregates/quantile.js';
import { stddev } from '../aggregates/variance.js';
import { checkChoice, checkName, invalid } from '../common/arguments.js';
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
import {
  type AggregatePlan,
  freeze,
  type NormalizeMethod,
  type NormalizePlan,
  type Plan,
  type Scale,
} from '../plan/nodes.js';

export interface NormalizeRequest {
  readonly method?: unknown;
  readonly range?: unknown;
  readonly clip?: boolean | undefined;
  /** The result's name for each column that does not use the default. */
  readonly names: ReadonlyMap<string, unknown>;
}

/** Each method's two bounds. A bound's column is named after the scaled one and its combiner. */
const METHODS: Readonly<Record<NormalizeMethod, readonly [Combiner, Combiner]>> = {
  minmax: [min, max],
  zscore: [mean, stddev],
  robust: [median, iqr],
};
const METHOD_NAMES = Object.keys(METHODS) as NormalizeMethod[];

function checkMethod(method: unknown): NormalizeMethod {
  return checkChoice(method ?? 'minmax', METHOD_NAMES, "Normalize's method");
}

function boundsOf(
  column: string,
  method: NormalizeMethod,
  isTaken: (name: string) => boolean = () => false,
): NamedRequest[] {
  // As in scikit-learn, the deviation is the population's.
  return METHODS[method].map((combiner) => ({
    ...request(combiner, [column], { population: true }),
    name: freeName(`${column}_${combiner.name}`, isTaken),
  }));
}

function scaleOf(column: string, bounds: readonly NamedRequest[]): Omit<Scale, 'as'> {
  return { column, bounds: namesOf(bounds) as [string, string] };
}

function checkColumns(input: Plan, columns: readonly string[]): void {
  if (columns.length === 0) throw invalid('Normalize needs at least one column.');
  for (const column of columns) requireNumbers(findColumn(input.columns, column), 'Normalize');
}

export function fitBounds(
  input: Plan,
  keys: readonly string[],
  columns: readonly string[],
  method: unknown,
): AggregatePlan {
  checkColumns(input, columns);
  return aggregate(
    input,
    keys,
    columns.flatMap((column) => boundsOf(column, checkMethod(method))),
  );
}

export function normalize(
  input: Plan,
  keys: readonly string[],
  columns: readonly string[],
  options: NormalizeRequest,
): Plan {
  checkColumns(input, columns);
  const [method, isKey] = [checkMethod(options.method), among(keys)];
  const pairs = columns.map((column) => ({ column, requests: boundsOf(column, method, isKey) }));
  const bounds = aggregate(
    beforeNormalizing(input, [...keys, ...columns]),
    keys,
    pairs.flatMap(({ requests }) => requests),
  );
  const scales = pairs.map(({ column, requests }) => scaleOf(column, requests));
  return scaled({ input, method, bounds, ownBounds: true, inverse: false }, scales, options);
}

/** Skips earlier Normalize steps whose results are not needed, because each such step reads its input twice. */
function beforeNormalizing(input: Plan, names: readonly string[]): Plan {
  const canSkip = input.kind === 'normalize' && !input.scales.some(({ as }) => names.includes(as));
  return canSkip ? beforeNormalizing(input.input, names) : input;
}

/**
 * In fitted bounds, each pair of columns such as `x_min` and `x_max` bounds `x`, and tells the method. The others are
 * keys.
 */
export function readBounds(names: readonly string[]): { method: NormalizeMethod; columns: string[] } {
  const all = new Set(names);
  for (const method of METHOD_NAMES) {
    const [first, second] = [`_${METHODS[method][0].name}`, `_${METHODS[method][1].name}`];
    const stems = names.filter((name) => name.endsWith(first)).map((name) => name.slice(0, -first.length));
    const columns = stems.filter((column) => all.has(column + second));
    if (columns.length > 0) return { method, columns };
  }
  throw invalid('Bounds need pairs of columns such as price_min and price_max, as Normalize.fit makes.');
}

export function applyBounds(input: Plan, fitted: Plan, inverse: boolean, options: NormalizeRequest): Plan {
  const { method, columns } = readBounds(namesOf(fitted.columns));
  const scales = columns.map((column) => scaleOf(column, boundsOf(column, method)));
  const limits = new Set(scales.flatMap(({ bounds }) => bounds));
  const keys = namesOf(fitted.columns).filter((name) => !limits.has(name));

  checkColumns(fitted, [...limits]);
  checkColumns(input, inverse ? columns.map((column) => `norm_${column}`) : columns);
  for (const key of keys) sharedKeyType(findColumn(input.columns, key), findColumn(fitted.columns, key));
  return scaled(
    { input, method, bounds: oneRowPerKey(fitted, keys, scales), ownBounds: false, inverse },
    scales,
    options,
  );
}

/** A duplicate key in stored bounds would double its rows, so the bounds are grouped again and the widest are kept. */
function oneRowPerKey(fitted: Plan, keys: readonly string[], scales: readonly Omit<Scale, 'as'>[]): AggregatePlan {
  const isGrouped = fitted.kind === 'aggregate' && (fitted.defaults || fitted.keys.length > 0);
  if (isGrouped && fitted.keys.join('\0') === keys.join('\0')) return fitted;
  const requests = scales.flatMap(({ bounds: [first, second] }) => [
    { name: first, ...request(min, [first]) },
    { name: second, ...request(max, [second]) },
  ]);
  return aggregate(fitted, keys, requests);
}

function scaled(
  base: Pick<NormalizePlan, 'input' | 'method' | 'bounds' | 'ownBounds' | 'inverse'>,
  bounded: readonly Omit<Scale, 'as'>[],
  { range, clip = false, names }: NormalizeRequest,
): Plan {
  if (base.method !== 'minmax' && (range !== undefined || clip))
    throw invalid(
      `A range and clipping go with the method minmax. The results of ${base.method} have no limits, so leave them out.`,
    );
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
