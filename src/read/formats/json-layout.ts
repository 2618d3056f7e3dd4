import { KeyfoldError } from '../../common/errors.js';
import { quote, quoteAll, suggest } from '../../common/wording.js';
import { NAMES_KEYS, PAGING_KEYS, RECORDS_KEYS, SCHEMA_PATHS } from '../conventions/labels.js';
import { badInput } from '../format.js';
import { isNumberOrDate } from '../grid/rows.js';
import { LIMITS } from '../limits.js';
import type { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import { sampleOf, type Text } from '../text/decode.js';
import { isNested } from './flatten.js';
import { type FoundArray, JsonScanner, type Wanted } from './json-scanner.js';

/** Where a JSON file's records are, and what rows each stands for. */

export interface Layout {
  readonly wanted: Wanted;
  /** Expands the record at `index` into rows, if they differ. Returns undefined if the record does not fit. */
  readonly rowsOf?: (record: unknown, index: number) => unknown[] | undefined;
}

/** This value of the option `sheet` turns the guesses off. */
const AS_THEY_ARE = '.';
const UNDO = `To read the outer records, pass --sheet ${AS_THEY_ARE}`;

const isList = (value: unknown): value is Record<string, unknown>[] =>
  Array.isArray(value) && value.length > 0 && value.every(isNested);

export async function findLayout(text: Text, name: string, options: ReadOptions, notes: Notes): Promise<Layout> {
  const { wanted, namesAt } = await findRecords(text, name, options, notes);
  if (options.sheet === AS_THEY_ARE) return { wanted };
  const [first, second] = await firstRecords(text, name, wanted, 2);
  if (isList(first) || (isNested(first) && isList(second))) {
    notes.add('sheet', `Read the records of the inner arrays, and left out what stands beside them. ${UNDO}`);
    return { wanted, rowsOf: (record) => (Array.isArray(record) ? record : []) };
  }
  if (Array.isArray(first) && options.header !== false) {
    const given =
      namesAt === undefined ? first : await firstRecords(text, name, { each: 'item', path: namesAt }, LIMITS.columns);
    const names = given.map((each) => (isNested(each) ? (each.name ?? each.id ?? each.label) : each));
    const areNames = names.every(
      (each) => typeof each === 'string' && each !== '' && (namesAt || !isNumberOrDate(each)),
    );
    if (!areNames || new Set(names).size < Math.max(1, first.length) || (!namesAt && !second)) return { wanted };
    notes.add(
      'header',
      `Rows are arrays, and ${namesAt ? quote(namesAt) : 'the first'} has their names. If not, pass --no-header.`,
    );
    const named = (row: unknown[]): unknown =>
      Object.fromEntries(row.map((cell, at) => [names[at] ?? `column${at + 1}`, cell]));
    return {
      wanted,
      rowsOf: (record, index) => (index === 0 && !namesAt ? [] : Array.isArray(record) ? [named(record)] : undefined),
    };
  }
  const key =
    isNested(first) && (wanted.each === 'value' || ('path' in wanted && wanted.path === ''))
      ? keyOfPage(first, second, name, options, notes)
      : undefined;
  if (key === undefined) return { wanted };
  const pageOf = (record: unknown): unknown =>
    isNested(record) ? (record[key] === null ? [] : record[key]) : undefined;
  return { wanted, rowsOf: (record) => [pageOf(record)].find(Array.isArray) };
}

/** An order with items looks like a page with records, so an array counts only if all other keys are for paging. */
function keyOfPage(
  first: Record<string, unknown>,
  second: unknown,
  name: string,
  { sheet }: ReadOptions,
  notes: Notes,
): string | undefined {
  const lists = Object.keys(first).filter((key) => isList(first[key]));
  if (sheet !== undefined) {
    if (Array.isArray(first[sheet])) return String(sheet);
    if (lists.length > 0)
      throw badInput(name, `there is no array ${quote(sheet)}. ${suggest(String(sheet), lists, 'array')}`);
  }
  // A cart has items and a total too.
  const mayBeCart = 'total' in first && (Object.keys(first).length === 2 || [first, second].some(hasCents));
  const page = lists.find((key) => RECORDS_KEYS.includes(key));
  if (
    page !== undefined &&
    second !== undefined &&
    Object.keys(first).every((key) => key === page || PAGING_KEYS.test(key)) &&
    !mayBeCart
  ) {
    notes.add('sheet', `Each record is a page, so the rows are those in ${quote(page)}. ${UNDO}`);
    return page;
  }
  if (lists[0] !== undefined && second !== undefined)
    notes.add(
      'sheet',
      `Each record is one row. To read those in ${quote(page ?? lists[0])} instead, pass --sheet with that name.`,
    );
  return undefined;
}

const hasCents = (record: unknown): boolean => Number(Object(record).total) % 1 > 0;

/** Stops at the first error, which the real pass will report. */
async function firstRecords(text: Text, name: string, wanted: Wanted, count: number): Promise<unknown[]> {
  const scanner = new JsonScanner(name, wanted);
  const records: unknown[] = [];
  try {
    for await (const chunk of text()) {
      for (const record of scanner.scan(chunk)) if (records.push(JSON.parse(record.text)) === count) return records;
    }
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof KeyfoldError)) throw error;
  }
  return records;
}

/** The records are the values at the top where there are several, or else the items of the one array. */
async function findRecords(
  text: Text,
  name: string,
  { inputFormat, sheet }: ReadOptions,
  notes: Notes,
): Promise<{ wanted: Wanted; namesAt?: string | undefined }> {
  const values = { wanted: { each: 'value' } } as const;
  const itemsOf = (path: string) => ({ wanted: { each: 'item', path } }) as const;
  if (/^\s*\[\s*\{/.test(await sampleOf(text()))) return itemsOf('');
  if (inputFormat === 'jsonl') return values;
  const scanner = new JsonScanner(name, { each: 'none' });
  for await (const chunk of text()) {
    scanner.scan(chunk);
    if (scanner.topValues > 1) return values;
  }
  const paths = scanner.arrays.map(({ path }) => path);
  if (paths[0] === '') return itemsOf('');
  if (sheet === AS_THEY_ARE) return values;
  const hasArrays = scanner.arrays.some(({ holds }) => holds === 'arrays');
  const namesAt = hasArrays ? paths.find((path) => NAMES_KEYS.includes(path.replace(/.*\./, ''))) : undefined;
  if (sheet !== undefined) {
    if (paths.includes(String(sheet))) return { ...itemsOf(String(sheet)), namesAt };
    throw badInput(name, `there is no array ${quote(sheet)}. ${suggest(String(sheet), paths, 'array')}`);
  }
  const holdsRows = ({ path, holds }: FoundArray): boolean =>
    path !== namesAt &&
    (holds === 'objects' || (holds === 'arrays' && (namesAt !== undefined || RECORDS_KEYS.includes(path))));
  const found = scanner.arrays.filter(holdsRows).map((array) => array.path);
  const [path, ...others] = found.filter((each) => found.length === 1 || !SCHEMA_PATHS.includes(each));
  if (path === undefined) {
    notes.add('sheet', 'The file is one object with no array of records, so it is read as one row.');
    return values;
  }
  if (others.length > 0)
    throw badInput(name, `it has several arrays: ${quoteAll([path, ...others])}. Choose one with --sheet.`);
  const unread = paths.filter((each) => each !== path && each !== namesAt);
  const rest = unread.length > 0 ? `, and left out ${quoteAll(unread)}` : '';
  notes.add(
    'sheet',
    `Read the array ${quote(path)}${rest}. To read the whole object as one row, pass --input-format jsonl.`,
  );
  return { ...itemsOf(path), namesAt };
}
