/** From a column's evidence to its type, and to the decimal mark and date order that read it. */
import type { ScalarType } from '../../plan/types.js';
import { quote } from '../../plan/wording.js';
import type { Traits } from '../format.js';
import type { DateOrder, DecimalMark, ReadOptions } from '../options.js';
import type { Evidence, Example } from './evidence.js';

export interface FileContext {
  readonly traits: Traits;
  readonly options: ReadOptions;
  /** The decimal mark on which the file's other columns agree. */
  readonly usualMark: DecimalMark | undefined;
}

export interface Verdict {
  /** What the cells are by themselves. A column without values has no type yet. */
  readonly type: ScalarType | undefined;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
  /** Why the cells cannot be read as numbers, or as dates, without a flag. */
  readonly ambiguous?: { readonly as: 'numbers' | 'dates'; readonly why: string };
  /** What keeps a column that looks like numbers or dates as text, and the remedy. */
  readonly whyText?: string | undefined;
}

/** The one decimal mark that reads all of the column, if the other does not. */
export function settledMark({ numbers }: Evidence): DecimalMark | undefined {
  if (!numbers['.'].misfit === !numbers[','].misfit) return undefined;
  return numbers['.'].misfit ? ',' : '.';
}

export function judge(evidence: Evidence, name: string, context: FileContext): Verdict {
  const { options, traits } = context;
  const where = ({ line, cell }: Example): string => `${traits.unit} ${line} has ${quote(cell)}`;
  const { mark, doubt } = chooseMark(evidence, context);
  const order = options.dateOrder ?? (evidence.dates.mdy.count > evidence.dates.dmy.count ? 'mdy' : 'dmy');
  const [numbers, dates] = [evidence.numbers[mark], evidence.dates[order]];
  const of = (type: ScalarType | undefined): Verdict => ({ type, mark, order });
  const text = (whyText: string): Verdict => ({ ...of('text'), whyText });
  const force = (type: string): string => `--type ${/^\w+$/.test(name) ? `${name}=${type}` : quote(`${name}=${type}`)}`;

  if (!evidence.first) {
    const [marker] = evidence.markerTexts;
    return {
      ...of(undefined),
      whyText: marker
        ? `it was loaded with nothing but ${quote(marker)}. If it is meant for numbers, pass ${force('real')}.`
        : undefined,
    };
  }
  if (evidence.addresses === evidence.values) return of('text');
  const dateDoubt = options.dateOrder ? undefined : doubtAboutOrder(evidence, where);
  const numberDoubt =
    doubt && `${where(doubt)}, whose comma may group thousands or start decimals. Pass --decimal . or --decimal ,`;
  if (numberDoubt && numbers.count * 2 >= evidence.values)
    return { ...text(numberDoubt), ambiguous: { as: 'numbers', why: numberDoubt } };
  if (dateDoubt) return { ...text(dateDoubt), ambiguous: { as: 'dates', why: dateDoubt } };
  if (!dates.misfit) return of(dates.hasTime ? 'timestamp' : 'date');

  const isMeantAsText = traits.typed && !evidence.hasNative;
  if (!evidence.booleans.misfit) return of(isMeantAsText ? 'text' : 'boolean');
  if (!numbers.misfit) {
    if (isMeantAsText)
      return text(`its numbers are strings: ${where(evidence.first)}. To read them as numbers, pass ${force('real')}.`);
    if (!numbers.pointed) return of(numbers.large ? 'bigint' : 'integer');
    return numbers.inexact
      ? text(`${where(numbers.inexact)}, which a real would round. To allow that, pass ${force('real')}.`)
      : of('real');
  }
  if (evidence.codes > 0 && numbers.count + evidence.codes === evidence.values) {
    // A column of mostly codes is text by rights, and calls for no remedy.
    if (evidence.codes >= numbers.count) return of('text');
    return text(`${where(numbers.misfit)}, which looks like a code. To read numbers, pass ${force('real')}.`);
  }

  const remedy = (type: string): string =>
    `Mend it, pass --null TEXT if it means missing, or pass ${force(type)} with --rejects FILE to set such rows aside.`;
  if ((numbers.count + evidence.withUnit) * 2 >= evidence.values) {
    return text(`${where(numbers.misfit)}, which is not a number. ${remedy('real')}`);
  }
  if (dates.count * 2 >= evidence.values) {
    return text(
      `${where(dates.misfit)}, which is not a date like the others. ${remedy(dates.hasTime ? 'timestamp' : 'date')}`,
    );
  }
  return of('text');
}

function chooseMark(
  evidence: Evidence,
  { options, traits, usualMark }: FileContext,
): { mark: DecimalMark; doubt?: Example } {
  if (options.decimal) return { mark: options.decimal };
  const { '.': point, ',': comma } = evidence.numbers;
  if (point.count !== comma.count) return { mark: point.count > comma.count ? '.' : ',' };
  if (!evidence.eitherMark) return { mark: '.' };
  if (usualMark) return { mark: usualMark };
  return { mark: '.', doubt: traits.commaSeparated ? undefined : evidence.eitherMarkWithComma };
}

function doubtAboutOrder(
  { dates: { dmy, mdy }, eitherOrder, values }: Evidence,
  where: (example: Example) => string,
): string | undefined {
  const best = mdy.count > dmy.count ? mdy : dmy;
  if (best.count * 2 < values) return undefined;
  if (best.shortYear && !best.misfit) {
    return `${where(best.shortYear)}, which may be a date with a two-digit year. If so, pass --date-order dmy, mdy or ymd.`;
  }
  if (dmy.count !== mdy.count || !eitherOrder) return undefined;
  return `${where(eitherOrder)}, whose day may come first or second. Pass --date-order dmy or --date-order mdy.`;
}
