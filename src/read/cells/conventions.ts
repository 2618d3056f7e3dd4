/** How a file writes a column's values. Rows of another convention may fit the type, and still mean something else. */

import { isNumeric, isTemporal } from '../../plan/types.js';
import type { Reading } from '../format.js';
import type { Evidence } from './evidence.js';
import { settledMark } from './verdict.js';

/** The catalog stores these, so their names and values stay. Each is there only where the cells showed it. */
export type Conventions = Readonly<Partial<Record<keyof typeof IN_WORDS | 'refusal', string>>>;

const IN_WORDS = {
  unit: (unit: string) => (unit === '' ? 'plain numbers' : unit === '%' ? 'percentages' : `amounts in ${unit}`),
  decimalMark: (mark: string) => (mark === ',' ? 'decimal commas' : 'decimal points'),
  dateOrder: (order: string) => `dates in the order ${order}`,
  zone: (zone: string) => (zone === 'given' ? 'times with a zone' : 'times without a zone'),
  offsets: () => 'times with offsets',
};

export function conventionsOf(evidence: Evidence, { type, mark, order }: Reading): Conventions {
  if (evidence.values === 0) return {};
  if (isNumeric(type)) {
    const { percentages, currency = '' } = evidence.numbers[mark];
    const showsMark = evidence.eitherMark !== undefined || settledMark(evidence) !== undefined;
    return { unit: percentages > 0 ? '%' : currency, ...(showsMark && { decimalMark: mark }) };
  }
  if (!isTemporal(type)) return {};
  const { inDigits, hasTime, hasOffsets, zoned } = evidence.dates[order];
  return {
    ...(inDigits && { dateOrder: order }),
    ...(hasTime && { zone: zoned > 0 ? 'given' : 'none' }),
    ...(hasOffsets && { offsets: 'given' }),
  };
}

/** Each as the words that follow a column's name. */
export function differences(own: Conventions, earlier: Conventions): string[] {
  return Object.entries(IN_WORDS).flatMap(([aspect, inWords]) => {
    const [now, before] = [own, earlier].map((each) => each[aspect as keyof Conventions]);
    if (now === undefined || before === undefined || now === before) return [];
    const effect = aspect === 'unit' && [now, before].includes('%') ? ' 12% is stored as 0.12, and 12 as 12.' : '';
    return `has ${inWords(now)} here, but its earlier rows had ${inWords(before)}.${effect}`;
  });
}
