import { LANGUAGES, MORE_MONTHS } from '../conventions/dates.js';

/** Looks up month and weekday names. Intl is slow, so other languages are loaded only when a cell needs them. */

const ENGLISH = 'january february march april may june july august september october november december'.split(' ');

let known: { months: Map<string, number>; weekdays: Set<string> } | undefined;

const tidy = (name: string): string => name.toLowerCase().replace(/\.$/, '');

/** Returns the month from 1 to 12, or 0 for an unknown name. */
export function monthNamed(name: string): number {
  const word = tidy(name);
  const english = word.length >= 3 ? ENGLISH.findIndex((month) => month.startsWith(word)) + 1 : 0;
  return english || (namesInOtherLanguages().months.get(word) ?? 0);
}

export function isWeekday(name: string): boolean {
  return /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?$/i.test(name) || namesInOtherLanguages().weekdays.has(tidy(name));
}

function namesInOtherLanguages(): NonNullable<typeof known> {
  if (known) return known;
  const [months, weekdays] = [new Map(Object.entries(MORE_MONTHS)), new Set<string>()];
  for (const language of LANGUAGES) {
    // Many languages inflect a month's name next to a day.
    for (const parts of [
      { month: 'long' },
      { month: 'long', day: 'numeric', weekday: 'long' },
      { month: 'short', weekday: 'short' },
    ] as const) {
      const format = new Intl.DateTimeFormat(language, { ...parts, timeZone: 'UTC' });
      for (let month = 1; month <= 12; month++) {
        for (const { type, value } of format.formatToParts(Date.UTC(2024, month - 1, 1))) {
          const word = tidy(value);
          if (type === 'weekday') weekdays.add(word);
          // A name that means different months in two languages is dropped.
          else if (type === 'month') months.set(word, (months.get(word) ?? month) === month ? month : 0);
        }
      }
    }
  }
  known = { months, weekdays };
  return known;
}
