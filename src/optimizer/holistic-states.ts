/**
 * A median or a distinct count has no state of a fixed size, and the latest value has none that a trigger could retract. So
 * no rollup stores these states, and only a source that aggregates in memory has them.
 */

import { combinerNamed } from '../aggregates/registry.js';
import { type Declined, decline } from '../common/reason.js';
import { quote } from '../common/wording.js';
import { type Column, namesOf } from '../plan/columns.js';
import type { AggregatePlan, NamedMeasure, Ordering } from '../plan/nodes.js';
import { isScalar } from '../plan/types.js';
import { nodesOf } from '../plan/walk.js';
import { isComputed } from './formulas.js';

export type HolisticState = ValueListState | TopRowsState;

/** The values of each group. Missing ones are left out. */
export interface ValueListState {
  readonly kind: 'values';
  readonly columns: readonly [string];
  /** Whether one of each value is enough. */
  readonly ignoresRepeats: boolean;
}

/** The first rows of each group in an order. Missing values sort last. */
export interface TopRowsState {
  readonly kind: 'rows';
  /** The columns that it keeps of each row, apart from those of the order. */
  readonly columns: readonly string[];
  readonly by: readonly Ordering[];
  readonly count: number;
  /** Whether a row counts only if it has all of these values. */
  readonly skipsMissing: boolean;
  /** Whether the later of two rows that tie comes first. */
  readonly lastWins: boolean;
}

export interface TopRowsMatch {
  /** The direction of each column of the order. */
  readonly descending: readonly boolean[];
  readonly count: number;
}

export interface HolisticMeasure {
  readonly measure: NamedMeasure;
  readonly state: HolisticState;
}

const QUANTILES = ['median', 'quantile', 'iqr'];

/** Each range of a file picks this many rows of its own, so with more, few would be left out. */
const MAX_TOP_ROWS = 50_000;

/** `columns` are those that the source reads. */
export function holisticStateOf(
  measure: NamedMeasure,
  { input }: AggregatePlan,
  columns: readonly Column[],
): HolisticState | undefined {
  // A state breaks ties by the order in which the rows are read.
  if (combinerNamed(measure.combiner).breaksTies && nodesOf(input).some(({ kind }) => kind === 'orderBy'))
    return undefined;
  const read = measure.columns.flatMap((name) => columns.find((column) => column.name === name) ?? []);
  const [value, by = value] = read;
  if (!value || !by || read.length < measure.columns.length) return undefined;
  // As a key, which costs an enum little, each of its values can be checked.
  if (read.some(({ type, enumValues }) => !isScalar(type) || enumValues)) return undefined;
  const list = (ignoresRepeats: boolean): HolisticState => ({ kind: 'values', columns: [value.name], ignoresRepeats });
  const end = (isLast: boolean): HolisticState => ({
    kind: 'rows',
    columns: [value.name],
    by: [{ column: by.name, descending: isLast }],
    count: 1,
    skipsMissing: true,
    lastWins: isLast,
  });
  if (measure.combiner === 'countDistinct') return list(true);
  if (!isSortable(by)) return undefined;
  if (QUANTILES.includes(measure.combiner)) return list(false);
  if (['latest', 'max'].includes(measure.combiner)) return end(true);
  return ['earliest', 'min'].includes(measure.combiner) ? end(false) : undefined;
}

/** Tests whether SQLite would sort for the measure, even without keys. */
export function sortsValues({ combiner }: NamedMeasure): boolean {
  return [...QUANTILES, 'countDistinct', 'latest', 'earliest'].includes(combiner);
}

/** Describes the first rows of each group, with all the table's columns. `sorted` names the columns of the order. */
export function topRowsStateOf(
  { descending, count }: TopRowsMatch,
  sorted: readonly string[],
  columns: readonly Column[],
): TopRowsState | Declined {
  const by = sorted.flatMap((column, index) =>
    sorted.indexOf(column) === index ? { column, descending: descending[index] as boolean } : [],
  );
  const odd = by.find((key) => !columns.some((column) => column.name === key.column && isSortable(column)));
  if (odd) return decline('needs_rows', `a sort by ${quote(odd.column)} needs every row`);
  if (count > MAX_TOP_ROWS) return decline('no_gain', 'the limit leaves too many rows');
  const stored = namesOf(columns.filter((column) => !isComputed(column)));
  return { kind: 'rows', columns: stored, by, count, skipsMissing: false, lastWins: false };
}

/** A block may hold a bigint as its digits, which are in no useful order. */
function isSortable({ type }: Column): boolean {
  return type !== 'bigint';
}

export function columnsOfState(state: HolisticState): string[] {
  const sorted = state.kind === 'rows' ? state.by.map(({ column }) => column) : [];
  return [...new Set([...sorted, ...state.columns])];
}
