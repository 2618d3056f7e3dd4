/** Builds the table's layout from its files. Columns are matched by name, and get a type that holds all cells. */

import { KeyfoldError } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { foldName, matchName, namesOf, unknownColumn } from '../../plan/columns.js';
import { commonType, isNumeric, isTemporal, isWhole, type ScalarType } from '../../plan/types.js';
import { type Conventions, conventionsOf } from '../cells/conventions.js';
import type { CellFormat, Form } from '../format.js';
import { parseReadType, type ReadOptions } from '../options.js';
import type { FileColumn } from './file-profile.js';

/** A column of the table that rows are being appended to. It has no type while it has no values. */
export interface StoredColumn {
  readonly name: string;
  readonly type: ScalarType | undefined;
  readonly scale?: number | undefined;
  /** A stored integer that a real would round, which keeps the column from widening. */
  readonly inexact?: string | undefined;
  readonly conventions?: Conventions | undefined;
}

export interface TableColumn {
  readonly name: string;
  readonly type: ScalarType;
  /** The scale of a `decimal(N)` column. An append keeps the stored one, since it does not check the stored rows. */
  readonly scale?: number | undefined;
  /** New cells must fit both the stored scale and the one that is asked for. */
  readonly maxDecimals: number | undefined;
  /** No value has shown the type, so the column is text until a later load does. */
  readonly untyped: boolean;
  readonly forced: boolean;
  readonly form: Form | undefined;
  readonly stored: boolean;
  readonly inexact: string | undefined;
  readonly whyText: string | undefined;
  /** Whether stored rows have given it a type. */
  readonly isStored: boolean;
  /** The conventions of the stored rows. */
  readonly conventions: Conventions;
  /** The column in each file that has it. */
  readonly inFiles: readonly (FileColumn | undefined)[];
}

export function layOut(
  files: readonly (readonly FileColumn[])[],
  stored: readonly StoredColumn[],
  options: ReadOptions,
): TableColumn[] {
  const byFile = files.map((columns) => new Map(columns.map((column) => [foldName(column.name), column])));
  const storedByName = new Map(stored.map((column) => [foldName(column.name), column]));
  const names = new Map<string, string>();
  for (const { name } of files.flat()) {
    if (!names.has(foldName(name))) names.set(foldName(name), storedByName.get(foldName(name))?.name ?? name);
  }
  const expected = new Map(Array.from(options.expectedTypes ?? [], ([name, type]) => [foldName(name), type]));
  // JSON without records does not name its columns.
  if ([...names.values()].every((name) => name === options.sourceColumn))
    for (const name of options.expectedTypes?.keys() ?? []) names.set(foldName(name), name);
  const asked = new Map(
    Object.entries(options.types ?? {}).map(([name, type]) => [
      matchName([...names.values()], name),
      parseReadType(type),
    ]),
  );

  return [...names].map(([folded, name]) => {
    const inFiles = byFile.map((columns) => columns.get(folded));
    const present = inFiles.filter((column) => column !== undefined);
    const { type: storedType, scale, inexact, conventions = {} } = storedByName.get(folded) ?? {};
    const forcedType = asked.get(name)?.type ?? (options.allText && !storedType ? 'text' : undefined);
    const type =
      forcedType ??
      (storedType
        ? widened(storedType, inexact === undefined ? present : [])
        : asExpected(sharedType(present), expected.get(folded)));
    const whyText =
      (type ?? 'text') === 'text' && !forcedType && !storedType
        ? present.find((column) => column.whyText)?.whyText
        : undefined;
    const isClock = present.some(({ form }) => form) && present.every(({ stats }) => !stats.clocks.violation);
    const untyped = type === undefined && present.every(({ stats }) => stats.markers === 0);
    const scales = type === 'real' ? [scale, asked.get(name)?.scale].flatMap((each) => each ?? []) : [];
    return {
      name,
      type: type ?? 'text',
      scale: storedType && scale === undefined ? undefined : scales[0],
      maxDecimals: scales.length > 0 ? Math.min(...scales) : undefined,
      untyped,
      forced: forcedType !== undefined,
      form: asked.get(name)?.form ?? (type === 'text' && !forcedType && isClock ? 'clock' : undefined),
      stored: storedType !== undefined,
      inexact,
      whyText,
      isStored: storedType !== undefined,
      conventions,
      inFiles,
    };
  });
}

function sharedType(columns: readonly FileColumn[]): ScalarType | undefined {
  const [first, ...rest] = columns.flatMap(({ type }) => type ?? []);
  const shared = first && rest.reduce((a, b) => commonType(a, b) ?? 'text', first);
  const wouldRound = shared === 'real' && columns.some(({ stats, mark }) => stats.numbers[mark].inexact);
  return wouldRound ? 'text' : shared;
}

/** Cells that show no type, or that the expected type also spells, take that type: 123 may be a code. */
function asExpected(found: ScalarType | undefined, expected: ScalarType | undefined): ScalarType | undefined {
  if (found === undefined) return expected;
  const fits = isTemporal(found) ? expected === 'timestamp' : expected === 'text';
  return fits ? expected : found;
}

/** Stored integers may widen. Every other stored type stays, and the new cells must fit it. */
function widened(stored: ScalarType, columns: readonly FileColumn[]): ScalarType {
  if (!isWhole(stored)) return stored;
  const fits = columns.map(({ stats, mark }) => stats.numbers[mark]);
  if (fits.some((fit) => fit.fractional)) return 'real';
  return fits.some((fit) => fit.large) ? 'bigint' : stored;
}

/** Keeps only what matters for the column's type, so that two formats are equal whenever they give equal values. */
export function formatOf({ type, forced, form, maxDecimals }: TableColumn, column: FileColumn): CellFormat {
  return {
    type,
    forced,
    form,
    maxDecimals,
    mark: isNumeric(type) ? column.mark : '.',
    negatesCredits: isNumeric(type) && column.stats.numbers[column.mark].negatesCredits,
    order: isTemporal(type) ? column.order : 'dmy',
    isOrderStated: column.isOrderStated,
  };
}

/** Merges the conventions of the stored rows and the first `files` files. The earlier one wins a conflict. */
export function conventionsUpTo(column: TableColumn, files = column.inFiles.length): Conventions {
  const shown = column.inFiles.slice(0, files).map((own) => own && conventionsOf(own.stats, formatOf(column, own)));
  const refusal =
    column.type === 'text' && !column.forced && column.inFiles.find((own) => own?.type === 'text')?.refusal;
  const { arrays: _stored, ...stored } = column.conventions;
  return Object.assign(
    refusal ? { refusal } : {},
    holdsArrays(column) && { arrays: 'json' },
    ...shown.reverse(),
    stored,
  );
}

/** Stored text that is not marked was not all arrays. */
function holdsArrays({ type, forced, isStored, conventions, inFiles }: TableColumn): boolean {
  const examined = inFiles.flatMap((own) => (own?.stats.values ? own.stats : []));
  const wasArrays = isStored ? conventions.arrays !== undefined : examined.length > 0 && !forced;
  return type === 'text' && wasArrays && examined.every(({ hasOnlyArrays }) => hasOnlyArrays);
}

/** Reports the errors that can be known only after every row has been seen. */
export function checkLayout(
  layout: readonly TableColumn[],
  skipped: readonly string[],
  fileNames: readonly string[],
  options: ReadOptions,
): void {
  const names = [...namesOf(layout), ...skipped];
  const unknown = [
    ...Object.keys((!options.sharesTypes && options.types) || {}),
    ...(Array.isArray(options.columns) ? options.columns : []),
  ].find((name) => matchName(names, name) === undefined);
  if (unknown !== undefined) throw unknownColumn(unknown, names);
  for (const { name, type, inFiles } of layout) {
    const needed = isNumeric(type) ? 'numbers' : isTemporal(type) ? 'dates' : 'neither';
    const index = inFiles.findIndex((column) => column?.ambiguous?.as === needed);
    if (index < 0) continue;
    throw new KeyfoldError(
      'BAD_INPUT',
      `${fileNames[index]}: column ${quote(name)} is ${type}, but ${inFiles[index]?.ambiguous?.why}`,
    );
  }
}
