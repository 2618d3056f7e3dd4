/** Chooses the chart: lines over time, a histogram over bins, or bars. A second key or a pivot gives several series. */
import { invalid } from '../../common/arguments.js';
import { KeyfoldError } from '../../common/errors.js';
import { grouped, plural, quote } from '../../common/wording.js';
import { namesOf } from '../../plan/columns.js';
import { isNumeric, isTemporal } from '../../plan/types.js';
import { displayOf, displayText } from '../display.js';
import type { Heading } from '../headings.js';

export interface Series {
  readonly name: string;
  /** One value for each of the panel's positions. */
  readonly values: (number | null)[];
}

export interface Panel {
  readonly kind: 'lines' | 'histogram' | 'bars';
  readonly title: string;
  readonly along: Heading | undefined;
  readonly measure: Heading;
  readonly positions: readonly unknown[];
  readonly series: readonly Series[];
  /** A remark on the rows that are not drawn. */
  readonly remark?: string | undefined;
}

export const MAX_POINTS = 20_000;
const MAX_BARS = 1000;
const MAX_SERIES = 24;
const MAX_PANELS = 24;

export function panelsOf(headings: readonly Heading[], rows: readonly unknown[][]): Panel[] {
  const keys = keysAmong(headings);
  const measures = headings.filter((heading) => !keys.includes(heading) && isNumeric(heading.type));
  if (measures.length === 0) throw invalid('A chart needs a number to draw, as in --by region --sum units.');
  const along = keys.find(({ type }) => isTemporal(type)) ?? keys.find(({ width }) => width) ?? keys[0];
  const kind = along && isTemporal(along.type) ? 'lines' : along?.width ? 'histogram' : 'bars';
  const cellOf =
    (heading: Heading | undefined) =>
    (row: readonly unknown[]): unknown =>
      heading ? row[headings.indexOf(heading)] : '';
  const hasPlace = (value: unknown): boolean =>
    kind === 'bars' || (value !== null && (kind === 'lines' || Number.isFinite(Number(value))));
  const drawn = rows.filter((row) => hasPlace(cellOf(along)(row)));
  const remark =
    drawn.length < rows.length
      ? `Not drawn: ${plural(rows.length - drawn.length, 'row')} without ${quote(along?.name)}.`
      : undefined;

  const others = keys.filter((key) => key !== along).map((key) => [cellOf(key), displayOf(key, [])] as const);
  const groups = new Map<string, unknown[][]>();
  const positions: unknown[] = [];
  const places = new Map<unknown, number[]>();
  for (const row of drawn) {
    const [name, position] = [others.map(([cell, show]) => show(cell(row))).join(', '), cellOf(along)(row)];
    const group = groups.get(name) ?? [];
    groups.set(name, group);
    // Rows that were not grouped may share a position, and each is drawn.
    const own = places.get(position) ?? [];
    places.set(position, own);
    const last = own.at(-1);
    if (last === undefined || group[last]) own.push(positions.push(position) - 1);
    group[own.at(-1) as number] = row;
  }

  const seriesOf = (measure: Heading, isNamed: boolean): Series[] =>
    [...groups].map(([name, group]) => ({
      name: [name, isNamed ? displayText(measure.name) : ''].filter(Boolean).join(', '),
      values: positions.map((_, place) => {
        const value = group[place] ? cellOf(measure)(group[place]) : null;
        return value === null ? null : Number(value);
      }),
    }));
  const pivoted = measures.filter(({ isPivoted }) => isPivoted);
  const plain = measures.filter(({ isPivoted }) => !isPivoted);
  const meansOf = (series: Heading): Heading[] => {
    const means = series.smooths === undefined ? plain.filter(({ smooths }) => smooths === series.name) : [];
    const count = (means.length + 1) * groups.size;
    return count <= MAX_SERIES && (kind !== 'bars' || count * positions.length <= MAX_BARS) ? means : [];
  };
  const means = plain.flatMap(meansOf);
  const sharing = [
    ...(pivoted.length > 0 ? [pivoted] : []),
    ...plain.filter((each) => !means.includes(each)).map((each) => [each, ...meansOf(each)]),
  ];
  if (sharing.length > MAX_PANELS)
    throw chartLimitError(`${MAX_PANELS} columns of numbers`, 'Choose some with --select.');
  return sharing.map((all) => {
    // A mean has decimals even where its series has none.
    const measure = all.find((each) => means.includes(each)) ?? (all[0] as Heading);
    const series = all.flatMap((each) => seriesOf(each, Boolean(each.isPivoted) || all.length > 1));
    if (series.length > MAX_SERIES)
      throw chartLimitError(`${MAX_SERIES} series`, 'Take a second key with fewer values, or filter it.');
    if (kind === 'bars' && series.length * positions.length > MAX_BARS)
      throw chartLimitError(`${grouped(MAX_BARS)} bars`, 'Add --sort and --limit.');
    const by = keys.length > 0 ? `by ${namesOf(keys).join(' and ')}` : '';
    const title = displayText(
      measure.isPivoted ? by.replace('by', 'By') : `${namesOf(all).join(' and ')} ${by}`.trim(),
    );
    return { kind, title, along, measure, positions, series, remark };
  });
}

export function chartLimitError(limit: string, remedy: string): KeyfoldError {
  return new KeyfoldError('LIMIT_EXCEEDED', `A chart draws up to ${limit}. ${remedy}`);
}

/** Returns the grouping keys. Ungrouped rows use the first date column, or else the first that is not numeric. */
function keysAmong(headings: readonly Heading[]): Heading[] {
  const keys = headings.filter(({ isKey }) => isKey);
  const label = headings.find(({ type }) => isTemporal(type)) ?? headings.find(({ type }) => !isNumeric(type));
  return keys.length > 0 || !label ? keys : [label];
}
