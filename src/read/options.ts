import { checkChoice, checkCount, checkName, invalid, isRecord } from '../common/arguments.js';
import { at } from '../common/errors.js';
import type { Thresholds } from '../common/thresholds.js';
import { quote } from '../common/wording.js';
import { matchName } from '../plan/columns.js';
import { type Decimal, parseDeclaredType, type ScalarType, type StoredTime, storedTimeOf } from '../plan/types.js';

export const INPUT_FORMATS = ['csv', 'tsv', 'json', 'jsonl', 'xlsx', 'parquet'] as const;
export type InputFormat = (typeof INPUT_FORMATS)[number];

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const DECIMAL_MARKS = ['.', ','] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** Both read durations as seconds. `1:30` is 90 minutes in the first, and 90 seconds in the second. */
const DURATION_TYPES = ['duration', 'durationMinutes'] as const;
export type DurationType = (typeof DURATION_TYPES)[number];

export function parseReadType(text: unknown): {
  type: ScalarType;
  form: StoredTime | DurationType | undefined;
  scale: number | undefined;
} {
  const form = DURATION_TYPES.find((each) => each.toLowerCase() === String(text).toLowerCase());
  const declared = parseDeclaredType(form ? 'real' : text);
  return { type: declared.type, form: form ?? storedTimeOf(declared), scale: declared.scale };
}

/** Whether the option `columns` lets a column be loaded. */
export function isWanted({ columns, sourceColumn }: ReadOptions, name: string, names: readonly string[]): boolean {
  return typeof columns === 'function'
    ? columns(name, names)
    : name === sourceColumn || (columns?.some((typed) => matchName([name], typed)) ?? true);
}

/** How to read a source. Each option is detected from the data unless you give it, and is also a command-line flag. */
export interface ReadOptions {
  readonly inputFormat?: InputFormat | undefined;
  /** The one character between fields. */
  readonly delimiter?: string | undefined;
  /** An encoding such as `utf-8`, `windows-1252` or `shift_jis`. */
  readonly encoding?: string | undefined;
  /** With `false`, the first row is data, and the columns are `column1`, `column2`… */
  readonly header?: boolean | undefined;
  /** How many lines stand above the header. */
  readonly skip?: number | undefined;
  /** Texts that mean a missing value in every column. In a numeric column, a number matches in any spelling. */
  readonly nulls?: readonly string[] | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
  /** Loads only these columns, or those that the function accepts. It also gets the file's names so far. */
  readonly columns?: readonly string[] | ((name: string, names: readonly string[]) => boolean) | undefined;
  /** Types for some columns, by name. */
  readonly types?: Readonly<Record<string, ScalarType | Decimal | StoredTime | DurationType>> | undefined;
  /** @internal Lets `types` name columns that the file lacks, where one list serves several files. */
  readonly sharesTypes?: boolean | undefined;
  /** @internal The types that earlier files had. They settle what the cells leave open, and force nothing. */
  readonly expectedTypes?: ReadonlyMap<string, ScalarType> | undefined;
  /** Adds a text column of this name, which holds the path of each row's file. */
  readonly sourceColumn?: string | undefined;
  /** Reads every column that `types` does not name as text. */
  readonly allText?: boolean | undefined;
  /** With `false`, space around unquoted cells is kept. */
  readonly trim?: boolean | undefined;
  /** Keeps rows below the header that are empty, or look like units, totals, footnotes or a repeated header. */
  readonly keepRows?: boolean | undefined;
  /** Keeps the apostrophe in `'=1+1` or `'-12.50`, and the `="…"`, that guard a cell against spreadsheets. */
  readonly keepApostrophes?: boolean | undefined;
  /** With `false`, a workbook's merged cell fills only its first row. */
  readonly fillMerged?: boolean | undefined;
  /** Leaves out the rows that a workbook hides or filters out. */
  readonly visibleRows?: boolean | undefined;
  /** A workbook's sheet, by name or by number from 1. For JSON, it is an array's key, or `.` for the outer records. */
  readonly sheet?: string | number | undefined;
  /** A CSV file to write the rows that do not fit to, in place of failing on them. */
  readonly rejects?: string | undefined;
}

type Check = (value: unknown, what: string) => void;

function must(test: (value: unknown) => boolean, expected: string): Check {
  return (value, what) => {
    if (!test(value)) throw invalid(`${what} must be ${expected}, not ${quote(value)}.`);
  };
}

const isText = (value: unknown): value is string => typeof value === 'string';
const flag = must((value) => typeof value === 'boolean', 'true or false');

const CHECKS: Readonly<Record<keyof ReadOptions, Check>> = {
  inputFormat: (value, what) => checkChoice(value, INPUT_FORMATS, what),
  delimiter: must(
    (value) => isText(value) && /^[^"\r\n\ufeff]$/.test(value),
    'one character, and no quote or line break',
  ),
  encoding: must(isText, 'the name of an encoding'),
  header: flag,
  skip: checkCount,
  nulls: must((value) => Array.isArray(value) && value.every(isText), 'an array of texts'),
  decimal: (value, what) => checkChoice(value, DECIMAL_MARKS, what),
  dateOrder: (value, what) => checkChoice(value, DATE_ORDERS, what),
  types: (value, what) => {
    must(isRecord, "an object such as { zip: 'text' }")(value, what);
    for (const [name, type] of Object.entries(value as object)) at(`Column ${quote(name)}`, () => parseReadType(type));
  },
  columns: must(
    (value) => typeof value === 'function' || (Array.isArray(value) && value.length > 0 && value.every(isText)),
    'an array of names, or a function',
  ),
  sharesTypes: flag,
  expectedTypes: must((value) => value instanceof Map, 'a map'),
  sourceColumn: (value, what) => at(what, () => checkName(value, 'column')),
  allText: flag,
  trim: flag,
  keepRows: flag,
  keepApostrophes: flag,
  fillMerged: flag,
  visibleRows: flag,
  sheet: must((value) => isText(value) || Number.isInteger(value), 'a name or a number'),
  rejects: must(isText, 'a path'),
};

export const READ_OPTION_NAMES: readonly string[] = Object.keys(CHECKS);

export function checkReadOptions(options: ReadOptions): void {
  for (const [name, check] of Object.entries(CHECKS)) {
    const value = options[name as keyof ReadOptions];
    if (value !== undefined) check(value, `The option ${name}`);
  }
}

/** @internal */
export interface ReaderOptions extends ReadOptions {
  readonly thresholds: Thresholds;
}
