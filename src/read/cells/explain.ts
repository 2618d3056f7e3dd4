import { plural, quote, quoteAll } from '../../common/wording.js';
import { isNumeric, isTemporal } from '../../plan/types.js';
import type { CellFormat } from '../format.js';
import type { Notes } from '../notes.js';
import { converterFor } from './convert.js';
import { FIRST_SHORT_YEAR_OF_1900S, MONTH_POINT_YEAR } from './dates.js';
import { type FileContext, typeFlag } from './infer.js';
import type { ColumnStats, Example } from './statistics.js';

const SPELLINGS = {
  side: 'marks for credit and debit',
  triangle: 'triangles for negatives',
  grouped: 'thousands separators',
  bracketed: 'brackets for negatives',
  percent: 'percentages',
  currency: 'a currency',
  dashed: 'a dash for zero',
  likeCode: 'a trailing minus or an exponent',
};
/** A note prefers an example of these spellings. */
const SURPRISING: readonly string[] = [SPELLINGS.side, SPELLINGS.triangle, SPELLINGS.percent];

const FAR_YEAR = 2035;

/** Adds a note for every guess that was made in reading the column. */
export function explainFormat(
  name: string,
  stats: ColumnStats,
  format: CellFormat,
  { options, traits }: FileContext,
  notes: Notes,
): void {
  const column = `Column ${quote(name)}`;
  const convert = converterFor(format);
  const became = ({ cell }: Example): string => `${quote(cell)} is ${String(convert(cell ?? '') ?? 'rejected')}`;

  const orText = `pass ${typeFlag(name, 'text')}`;
  if (format.form === 'clock' && stats.unsortedClock)
    notes.add(
      'dates',
      `${column} has times of day, rewritten to sort: ${became(stats.unsortedClock)}. To keep them, ${orText}.`,
      name,
    );
  if (format.type === 'text') return;
  const { first, oneDecimal, trailingZero } = stats;
  if (first && (format.form ? format.type === 'real' : isTemporal(format.type) && stats.numbers['.'].count > 0)) {
    const other =
      format.form === 'duration' && /^\d+:\d\d$/.test(String(first.cell))
        ? ` For minutes and seconds, pass ${typeFlag(name, 'durationMinutes')}.`
        : '';
    notes.add('dates', `${column} is read as ${format.form ? 'seconds' : 'dates'}: ${became(first)}.${other}`, name);
  }
  const isSigned = [oneDecimal, trailingZero].some((each) => String(each?.cell).startsWith('-'));
  const isInferredNumber = !format.forced && isNumeric(format.type);
  if (oneDecimal && trailingZero && !isSigned && isInferredNumber) {
    const found = `${column} has ${quote(oneDecimal.cell)} and ${quote(trailingZero.cell)}, and as numbers they lose their trailing zeros.`;
    notes.add('numbers', `${found} If they are versions or codes, ${orText}.`, name);
  }
  const mayBeMonths = [first, trailingZero ?? first].every((each) => MONTH_POINT_YEAR.test(String(each?.cell)));
  if (first && mayBeMonths && typeof first.cell === 'string' && !oneDecimal && isInferredNumber) {
    const found = `${column} is read as numbers, though ${quote(first.cell)} may be a month and a year.`;
    notes.add('numbers', `${found} If so, pass ${typeFlag(name, 'date')}.`, name);
  }
  if (stats.markers > 0) {
    notes.add(
      'missing',
      `${column} has ${plural(stats.markers, 'cell')} of ${quoteAll([...stats.markerTexts])}, read as missing.`,
      name,
    );
  }
  if (isNumeric(format.type) && !format.form) {
    const { spellings } = stats.numbers[format.mark];
    const found = [...spellings].map(([spelling, example]) => ({ description: SPELLINGS[spelling], example }));
    const example = stats.numbers['.'].violation ?? stats.eitherMark;
    if (format.mark === ',' && !options.decimal && String(example?.cell).includes(',') && example)
      found.unshift({ description: 'decimal commas', example });
    const shown = found.find(({ description }) => SURPRISING.includes(description)) ?? found[0];
    const otherMark = format.mark === '.' ? ',' : '.';
    const mayBeOther = stats.eitherMark && !options.decimal && !stats.numbers[otherMark].violation;
    if (shown)
      notes.add(
        'numbers',
        `${column} has ${found.map(({ description }) => description).join(', ')}: ${became(shown.example)}. If that is wrong, ${mayBeOther ? `pass --decimal ${otherMark}` : `${orText}.`}`,
        name,
      );
    else if (mayBeOther && stats.eitherMark && !traits.commaSeparated) {
      notes.add(
        'numbers',
        `${column} is read with decimal points: ${became(stats.eitherMark)}. If they group thousands, pass --decimal ,`,
        name,
      );
    }
  }
  const { percentages, count } = stats.numbers[format.mark];
  if (isNumeric(format.type) && percentages > 0 && percentages < count) {
    const plain = plural(count - percentages, 'number');
    notes.add('numbers', `${column} also has ${plain} without a percent sign, which are not divided by 100.`, name);
  }
  if (isTemporal(format.type)) {
    const { spelled, inDigits, zoned, unzoned, shortYears } = stats.dates[format.order];
    if (spelled && !options.dateOrder)
      notes.add(
        'dates',
        `${column} is read as dates: ${became(spelled)}. If that is wrong, ${inDigits ? `pass --date-order or ${typeFlag(name, 'text')}` : orText}.`,
        name,
      );
    if (shortYears[1] >= FAR_YEAR)
      notes.add(
        'dates',
        `${column} reaches ${shortYears[1]}, since two-digit years below ${FIRST_SHORT_YEAR_OF_1900S} are read as the 2000s. If they belong to the 1900s, export them with four digits.`,
        name,
      );
    if (zoned > 0 && unzoned > 0 && !format.form)
      notes.add('dates', `${column} has times with a zone and without. Those without sort as UTC.`, name);
  }
}
