/** The table that one or more files make: columns matched by name, each with the type that holds all its cells. */

import { KeyfoldError } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { foldName, matchName, namesOf, unknownColumn } from '../../plan/columns.js';
import { commonType, isNumeric, isTemporal, isWhole, type ScalarType } from '../../plan/types.js';
import { type Conventions, conventionsOf } from '../cells/conventions.js';
import type { Form, Reading } from '../format.js';
import type { ReadOptions } from '../options.js';
import { parseReadType } from '../options.js';
import type { FileColumn } from './file-profile.js';

/** A column of the table that rows are being appended to. It has no type while it has no values. */
export interface StoredColumn {
  readonly name: string;
  readonly type: ScalarType | undefined;
  /** A stored integer that a real would round, which keeps the column from widening. */
  readonly inexact?: string | undefined;
  readonly conventions?: Conventions | undefined;
}

export interface TableColumn {
  readonly name: string;
  readonly type: ScalarType;
  /** Nothing has said what the type is, so it is text until a later load does. */
  readonly untyped: boolean;
  readonly forced: boolean;
  readonly form: Form | undefined;
  readonly stored: boolean;
  readonly inexact: string | undefined;
  readonly whyText: string | undefined;
  /** Those of the stored rows. */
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
  const asked = new Map(
    Object.entries(options.types ?? {}).map(([name, type]) => [
      matchName([...names.values()], name),
      parseReadType(type),
    ]),
  );

  return [...names].map(([folded, name]) => {
    const inFiles = byFile.map((columns) => columns.get(folded));
    const present = inFiles.filter((column) => column !== undefined);
    const { type: storedType, inexact, conventions = {} } = storedByName.get(folded) ?? {};
    const forcedType = asked.get(name)?.type ?? (options.allText && !storedType ? 'text' : undefined);
    const type =
      forcedType ?? (storedType ? widened(storedType, inexact === undefined ? present : []) : sharedType(present));
    const whyText =
      (type ?? 'text') === 'text' && !forcedType && !storedType
        ? present.find((column) => column.whyText)?.whyText
        : undefined;
    const isClock = present.some(({ form }) => form) && present.every(({ evidence }) => !evidence.clocks.misfit);
    const untyped = type === undefined && present.every(({ evidence }) => evidence.markers === 0);
    return {
      name,
      type: type ?? 'text',
      untyped,
      forced: forcedType !== undefined,
      form: asked.get(name)?.form ?? (type === 'text' && !forcedType && isClock ? 'clock' : undefined),
      stored: storedType !== undefined,
      inexact,
      whyText,
      conventions,
      inFiles,
    };
  });
}

function sharedType(columns: readonly FileColumn[]): ScalarType | undefined {
  const [first, ...rest] = columns.flatMap(({ type }) => type ?? []);
  const shared = first && rest.reduce((a, b) => commonType(a, b) ?? 'text', first);
  const wouldRound = shared === 'real' && columns.some(({ evidence, mark }) => evidence.numbers[mark].inexact);
  return wouldRound ? 'text' : shared;
}

/** Stored integers may widen. Every other stored type stays, and the new cells must fit it. */
function widened(stored: ScalarType, columns: readonly FileColumn[]): ScalarType {
  if (!isWhole(stored)) return stored;
  const fits = columns.map(({ evidence, mark }) => evidence.numbers[mark]);
  if (fits.some((fit) => fit.fractional)) return 'real';
  return fits.some((fit) => fit.large) ? 'bigint' : stored;
}

/** Only what bears on the column's type, so that two readings are equal whenever they give the same values. */
export function readingOf({ type, forced, form }: TableColumn, column: FileColumn): Reading {
  return {
    type,
    forced,
    form,
    mark: isNumeric(type) ? column.mark : '.',
    negatesCredits: isNumeric(type) && column.evidence.numbers[column.mark].negatesCredits,
    order: isTemporal(type) ? column.order : 'dmy',
    isOrderStated: column.isOrderStated,
  };
}

/** Those of the stored rows and of so many files. Of two that differ, the earlier counts. */
export function conventionsUpTo(column: TableColumn, files = column.inFiles.length): Conventions {
  const shown = column.inFiles.slice(0, files).map((own) => own && conventionsOf(own.evidence, readingOf(column, own)));
  const refusal =
    column.type === 'text' && !column.forced && column.inFiles.find((own) => own?.type === 'text')?.refusal;
  return Object.assign(refusal ? { refusal } : {}, ...shown.reverse(), column.conventions);
}

/** What can only be known to be wrong once every row has been seen. */
export function checkLayout(
  layout: readonly TableColumn[],
  skipped: readonly string[],
  fileNames: readonly string[],
  options: ReadOptions,
): void {
  const names = [...namesOf(layout), ...skipped];
  const unknown = [
    ...Object.keys(options.types ?? {}),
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
