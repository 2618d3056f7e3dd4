import { plural, quote, quoteAll } from '../../common/wording.js';
import { isEpoch, isNumeric, isTemporal } from '../../plan/types.js';
import type { Reading } from '../format.js';
import type { Notes } from '../notes.js';
import { converterFor } from './convert.js';
import { FIRST_SHORT_YEAR_OF_1900S, MONTH_POINT_YEAR } from './dates.js';
import type { Evidence, Example } from './evidence.js';
import type { FileContext } from './verdict.js';
import { typeFlag } from './verdict.js';

const SPELLINGS = {
  side: 'marks for credit and debit',
  triangle: 'triangles for negatives',
  grouped: 'thousands separators',
  bracketed: 'brackets for negatives',
  percent: 'percentages',
  currency: 'a currency',
  dashed: 'a dash for zero',
  likeCode: 'a closing minus or an exponent',
} as const;
/** Those whose example is most worth showing. */
const SURPRISING: readonly string[] = [SPELLINGS.side, SPELLINGS.triangle, SPELLINGS.percent];

const FAR_YEAR = 2035;

/** Notes every guess that reading the column took. */
export function explainReading(
  name: string,
  evidence: Evidence,
  reading: Reading,
  { options, traits }: FileContext,
  notes: Notes,
): void {
  const column = `Column ${quote(name)}`;
  const convert = converterFor(reading);
  const became = ({ cell }: Example): string => `${quote(cell)} is ${String(convert(cell ?? '') ?? 'rejected')}`;

  const orText = `pass ${typeFlag(name, 'text')}`;
  if (reading.form === 'clock' && evidence.unsortedClock)
    notes.add(
      'dates',
      `${column} has times of day, rewritten to sort: ${became(evidence.unsortedClock)}. To keep them, ${orText}.`,
      name,
    );
  if (reading.type === 'text') return;
  const { first, oneDecimal, trailingZero } = evidence;
  if (first && (reading.form ? !isEpoch(reading.form) : isTemporal(reading.type) && evidence.numbers['.'].count > 0)) {
    const other =
      reading.form === 'duration' && /^\d+:\d\d$/.test(String(first.cell))
        ? ` For minutes and seconds, pass ${typeFlag(name, 'durationMinutes')}.`
        : '';
    notes.add('dates', `${column} is read as ${reading.form ? 'seconds' : 'dates'}: ${became(first)}.${other}`, name);
  }
  const isSigned = [oneDecimal, trailingZero].some((each) => String(each?.cell).startsWith('-'));
  if (oneDecimal && trailingZero && !isSigned && !reading.forced && isNumeric(reading.type)) {
    const found = `${column} has ${quote(oneDecimal.cell)} and ${quote(trailingZero.cell)}, and numbers keep no closing zeros.`;
    notes.add('numbers', `${found} If they are versions or codes, ${orText}.`, name);
  }
  const mayBeMonths = [first, trailingZero ?? first].every((each) => MONTH_POINT_YEAR.test(String(each?.cell)));
  if (
    first &&
    mayBeMonths &&
    typeof first.cell === 'string' &&
    !oneDecimal &&
    !reading.forced &&
    isNumeric(reading.type)
  ) {
    const found = `${column} is read as numbers, though ${quote(first.cell)} may be a month and a year.`;
    notes.add('numbers', `${found} If so, pass ${typeFlag(name, 'date')}.`, name);
  }
  if (evidence.markers > 0) {
    notes.add(
      'missing',
      `${column} has ${plural(evidence.markers, 'cell')} of ${quoteAll([...evidence.markerTexts])}, read as missing.`,
      name,
    );
  }
  if (isNumeric(reading.type) && !reading.form) {
    const found = [...evidence.numbers[reading.mark].spellings].map(([spelling, example]) => ({
      words: SPELLINGS[spelling] as string,
      example,
    }));
    const example = evidence.numbers['.'].misfit ?? evidence.eitherMark;
    if (reading.mark === ',' && !options.decimal && String(example?.cell).includes(',') && example)
      found.unshift({ words: 'decimal commas', example });
    const shown = found.find(({ words }) => SURPRISING.includes(words)) ?? found[0];
    const otherMark = reading.mark === '.' ? ',' : '.';
    const mayBeOther = evidence.eitherMark && !options.decimal && !evidence.numbers[otherMark].misfit;
    if (shown)
      notes.add(
        'numbers',
        `${column} has ${found.map(({ words }) => words).join(', ')}: ${became(shown.example)}. If that is wrong, ${mayBeOther ? `pass --decimal ${otherMark}` : `${orText}.`}`,
        name,
      );
    else if (mayBeOther && evidence.eitherMark && !traits.commaSeparated) {
      notes.add(
        'numbers',
        `${column} is read with decimal points: ${became(evidence.eitherMark)}. If they group thousands, pass --decimal ,`,
        name,
      );
    }
  }
  const { percentages, count } = evidence.numbers[reading.mark];
  if (isNumeric(reading.type) && percentages > 0 && percentages < count) {
    const plain = plural(count - percentages, 'number');
    notes.add('numbers', `${column} also has ${plain} without a percent sign, which are not divided by 100.`, name);
  }
  if (isTemporal(reading.type)) {
    const { spelled, inDigits, zoned, unzoned, shortYears } = evidence.dates[reading.order];
    if (spelled && !options.dateOrder)
      notes.add(
        'dates',
        `${column} is read as dates: ${became(spelled)}. If that is wrong, ${inDigits ? `pass --date-order or ${typeFlag(name, 'text')}` : orText}.`,
        name,
      );
    if (shortYears[1] >= FAR_YEAR)
      notes.add(
        'dates',
        `${column} reaches ${shortYears[1]}, since two-digit years below ${FIRST_SHORT_YEAR_OF_1900S} are of the 2000s. If they are past, as births are, export them with four digits.`,
        name,
      );
    if (zoned > 0 && unzoned > 0)
      notes.add('dates', `${column} has times with a zone and without. Those without sort as UTC.`, name);
  }
}
