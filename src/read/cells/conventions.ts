/** How a file writes a column's values. Rows in another convention may fit the type but mean something else. */

import { isNumeric, isTemporal } from '../../plan/types.js';
import type { CellFormat } from '../format.js';
import { settledMark } from './infer.js';
import type { ColumnStats } from './statistics.js';

/** The catalog stores these names and values, so they must not change. Each is set only if the cells show it. */
export type Conventions = Readonly<Partial<Record<keyof typeof DESCRIPTIONS | 'refusal' | 'arrays', string>>>;

const DESCRIPTIONS = {
  unit: (unit: string) => (unit === '' ? 'plain numbers' : unit === '%' ? 'percentages' : `amounts in ${unit}`),
  decimalMark: (mark: string) => (mark === ',' ? 'decimal commas' : 'decimal points'),
  dateOrder: (order: string) => `dates in the order ${order}`,
  zone: (zone: string) => (zone === 'given' ? 'times with a zone' : 'times without a zone'),
  offsets: () => 'times with offsets',
};

export function conventionsOf(stats: ColumnStats, { type, mark, order, form }: CellFormat): Conventions {
  if (stats.values === 0) return {};
  if (isNumeric(type)) {
    const { percentages, currency = '' } = stats.numbers[mark];
    const showsMark = stats.eitherMark !== undefined || settledMark(stats) !== undefined;
    return { unit: percentages > 0 ? '%' : currency, ...(showsMark && { decimalMark: mark }) };
  }
  if (!isTemporal(type)) return {};
  const { inDigits, hasTime, hasOffsets, zoned } = stats.dates[order];
  return {
    ...(inDigits && { dateOrder: order }),
    ...((hasTime || form) && { zone: form || zoned > 0 ? 'given' : 'none' }),
    ...(hasOffsets && { offsets: 'given' }),
  };
}

/** Describes each difference, in a phrase that follows the column's name. */
export function differences(own: Conventions, earlier: Conventions): string[] {
  return Object.entries(DESCRIPTIONS).flatMap(([aspect, describe]) => {
    const [now, before] = [own, earlier].map((each) => each[aspect as keyof Conventions]);
    if (now === undefined || before === undefined || now === before) return [];
    const effect = aspect === 'unit' && [now, before].includes('%') ? ' 12% is stored as 0.12, and 12 as 12.' : '';
    return `has ${describe(now)} here, but its earlier rows had ${describe(before)}.${effect}`;
  });
}
