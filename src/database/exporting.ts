/** Writes results to files. Each format's code and library load only when it is used. */

import { fileURLToPath } from 'node:url';
import { checkChoice, checkName, checkOptions, invalid, nameList } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { type AnyCollection, Collection, planOf } from '../dsl/collection.js';
import type { RunOptions } from '../engines/engine.js';
import { databaseKind } from '../files/databases.js';
import { type Chunks, writeWhole } from '../files/whole-file.js';
import type { Plan } from '../plan/nodes.js';
import { type Batches, headingsOf } from '../present/headings.js';
import type { Result } from '../present/report.js';
import { snapshot } from '../saved/snapshot.js';
import type { DialectName } from '../sql/dialect.js';

export interface ExportOptions extends RunOptions {
  /** The file's format. The default comes from the path's extension. */
  readonly format?: ExportFormat | undefined;
  /** With `false`, a page has only the table and the SQL. */
  readonly chart?: boolean | undefined;
  /** The title of the chart or the page. */
  readonly title?: string | undefined;
}

export interface ProfileOptions extends RunOptions {
  /** The keys by which the page's table of statistics is grouped. */
  readonly by?: string | readonly string[] | undefined;
  readonly title?: string | undefined;
}

const WRITERS = {
  xlsx: async ({ headings, batches }) => (await import('../present/xlsx.js')).xlsxOf(headings, batches),
  parquet: async ({ headings, batches }) => (await import('../present/parquet.js')).parquetOf(headings, batches),
  svg: async (result) => [await (await import('../present/report.js')).chartOf(result)],
  html: async (result, hasChart) => [await (await import('../present/report.js')).reportOf(result, hasChart)],
} satisfies Record<ExportFormat, (result: Result, hasChart: boolean) => Promise<Chunks>>;

export type ExportFormat = 'xlsx' | 'parquet' | 'svg' | 'html';
const FORMATS = Object.keys(WRITERS) as ExportFormat[];

export function formatOfPath(path: string | undefined): ExportFormat | undefined {
  const extension = /\.(\w+)$/.exec(path ?? '')?.[1]?.toLowerCase();
  return FORMATS.find((format) => format === extension || `${extension}l` === format);
}

type Read = (collection: AnyCollection, options: RunOptions) => Batches;

export async function exportResult(
  read: Read,
  dialect: DialectName,
  collection: AnyCollection,
  path: string | URL,
  options: ExportOptions = {},
): Promise<void> {
  checkOptions(options, ['format', 'chart', 'title', 'rollups', 'combine', 'signal']);
  const { format = formatOfPath(String(path)), chart = true, title, ...running } = options;
  checkTitle(title);
  const writer = WRITERS[checkChoice(format, FORMATS, "The file's extension, or the option format,")];
  const plan = planOf(collection);
  const sql = format === 'html' ? snapshot(new Collection(plan), { dialect }) : '';
  await writeWhole(checkTarget(path), () =>
    writer({ headings: headingsOf(plan), batches: read(collection, running), sql, title }, chart),
  );
}

export async function exportProfile(
  read: Read,
  collection: AnyCollection,
  path: string | URL,
  options: ProfileOptions = {},
): Promise<void> {
  checkOptions(options, ['by', 'title', 'rollups', 'combine', 'signal']);
  const { by = [], title, ...running } = options;
  checkTitle(title);
  const [{ profileOf }, { gather }] = await Promise.all([
    import('../present/profile.js'),
    import('../present/report.js'),
  ]);
  const run = (plan: Plan): Promise<unknown[][]> => gather(read(new Collection(plan), running));
  const tables = new Collection(planOf(collection)).tables.join(', ');
  await writeWhole(checkTarget(path), async () => [
    await profileOf(planOf(collection), nameList(by), title ?? (tables || 'Profile'), run),
  ]);
}

function checkTitle(title: unknown): void {
  if (title !== undefined && typeof title !== 'string') throw invalid('The option title must be text.');
}

function checkTarget(target: string | URL): string {
  const path = target instanceof URL ? fileURLToPath(target) : checkName(target, 'file');
  if (databaseKind(path)) throw invalid(`That would overwrite the database ${quote(path)}.`);
  return path;
}
