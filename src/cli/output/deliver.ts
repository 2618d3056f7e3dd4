/** Runs, explains or saves the pipeline that a command has built, and writes the output. */

import { escapeControls, plural, quote } from '../../common/wording.js';
import { checkZone } from '../../common/zones.js';
import { formatOfPath } from '../../database/exporting.js';
import { planOf } from '../../dsl/collection.js';
import type { Explanation } from '../../engines/engine.js';
import { type Collection, type Database, snapshot, stringifyQuery } from '../../index.js';
import { namesOf } from '../../plan/columns.js';
import { MAX_SCALE } from '../../plan/types.js';
import { type Batches, headingsOf } from '../../present/headings.js';
import { describeSteps } from '../../present/steps.js';
import { withoutTotalRows } from '../../present/totals.js';
import { type Access, writeOptionsOf } from '../databases.js';
import { type Io, note, UsageError } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import { checkPaths } from '../options/paths.js';
import { readOptionsOf } from '../pipeline/loading.js';
import { type Destination, writeText } from './destination.js';
import { writePaged } from './pager.js';
import { hasExtension, lineFormatOf, printLines, printRows } from './print.js';
import { suggestRollup } from './rollup-hint.js';

import { showEachResult } from './watch.js';

export interface Delivery {
  readonly result: Collection;
  /** The columns that label a chart's bars, where the command knows them. */
  readonly keys?: readonly string[];
  /** The input of `describe`, from which an HTML profile is made. */
  readonly profiled?: { readonly rows: Collection; readonly by: readonly string[] } | undefined;
}

/** Checks the flags before any file is read, and says how the database must be opened. `inputs` are files. */
export function accessFor(flags: ResultFlags & SourceFlags, inputs: readonly string[], io: Io): Access {
  if (flags.into !== undefined && flags.db === undefined)
    throw new UsageError('--into writes a table, so it needs --db. To write a file, pass --output.');
  if (flags.into === undefined && (flags.append || flags.replace || flags.cluster || flags.shardBy))
    throw new UsageError('--cluster, --shard-by, --append and --replace go with --into.');
  if (flags.watch && flags.db === undefined)
    throw new UsageError('--watch follows the commits to a database, so it needs --db.');
  if (flags.target && !flags.sql)
    throw new UsageError('--target goes with --sql. It only chooses the driver that the printed SQL is for.');
  if (flags.dialect && !flags.sql)
    throw new UsageError('--dialect goes with --sql. To run on another engine, pass --db.');
  const isDrawn = hasExtension(flags.output, 'drawn');
  if (flags.chart && hasExtension(flags.output, 'exported', 'image'))
    throw new UsageError('--chart draws on the terminal, or in a file that ends in .svg or .html.');
  if (flags.chart && isDrawn && flags.format) throw new UsageError('--chart draws a picture, so leave out --format.');
  if (flags.title !== undefined && !isDrawn) throw new UsageError('--title goes with --output FILE.svg or FILE.html.');
  if ((flags.decimals ?? 0) > MAX_SCALE) throw new UsageError(`--decimals takes 0 to ${MAX_SCALE}.`);
  if (flags.timeZone !== undefined) checkZone(flags.timeZone);
  checkPaths(flags, inputs, io);
  return flags.into === undefined ? 'read' : 'write';
}

/** Applies `--param` and `--time-zone`. A partial pipeline may not use every parameter yet. */
export function withSettings(
  collection: Collection,
  { param = [], timeZone }: ResultFlags,
  { isPartial = false } = {},
): Collection {
  const given = param.map((text) => {
    const [, name, value] = /^:?(\w+)=(.*)$/s.exec(text) ?? [];
    if (name === undefined) throw new UsageError(`--param takes name=value, not ${quote(text)}.`);
    return [name, value] as const;
  });
  const values = given.filter(([name]) => !isPartial || namesOf(collection.parameters).includes(name));
  const bound = values.length > 0 ? collection.withParameters(Object.fromEntries(values)) : collection;
  return timeZone === undefined ? bound : bound.inTimeZone(timeZone);
}

function withDecimals(rows: Collection, decimals: number | undefined): Collection {
  const reals = namesOf(rows.columns.filter(({ type }) => type === 'real'));
  if (decimals === undefined || reals.length === 0) return rows;
  return rows.derive((c) => Object.fromEntries(reals.map((name) => [name, c[name]?.round(decimals) ?? 0])));
}

const isExport = ({ output, format }: ResultFlags): boolean => !format && formatOfPath(output) !== undefined;

export async function deliver(
  db: Database,
  { result: unbound, keys, profiled }: Delivery,
  flags: ResultFlags & SourceFlags,
  io: Io,
): Promise<void> {
  const exact = withSettings(unbound, flags);
  const result = withDecimals(exact, flags.decimals);
  const destination: Destination = { path: flags.output, io };
  if (flags.save !== undefined) {
    await writeText({ path: flags.save, io }, [stringifyQuery(exact)]);
    const reading =
      Object.keys(readOptionsOf(flags)).length > 0
        ? ' The flags for reading files are not part of it: pass them to keyfold run too.'
        : '';
    note(io, `Saved the query as ${escapeControls(flags.save)}.${reading}`);
    if (!flags.sql && result.parameters.some(({ value }) => value === undefined)) return;
  }
  if (flags.sql)
    return writeText(destination, [
      safeFor(destination, snapshot(result, { dialect: flags.dialect ?? db.dialect, target: flags.target })),
    ]);
  const options = { rollups: flags.rollups, combine: flags.combine };
  if (flags.explain) {
    const { sql, plan, rules } = await db.explain(result, options);
    const steps = describeSteps(planOf(result)).map((step) => `  ${escapeControls(step)}\n`);
    const text = `${sql};\n\n${plan}\n\nSteps:\n${steps.join('')}\nRules:\n${rules.map(describeRule).join('')}`;
    return writeText(destination, [safeFor(destination, text)]);
  }

  const headings = headingsOf(planOf(exact)).map((heading) => ({ ...heading, decimals: flags.decimals }));
  const exportTo = async (output: string): Promise<void> => {
    const { title } = flags;
    await (profiled && formatOfPath(output) === 'html'
      ? db.profile(withSettings(profiled.rows, flags), output, { ...options, by: profiled.by, title })
      : db.export(result, output, { ...options, chart: Boolean(flags.chart), title }));
  };
  const show = async (batches: Batches, to: Io): Promise<void> => {
    if (flags.output !== undefined && isExport(flags)) return exportTo(flags.output);
    if (!flags.chart) return printRows(headings, batches, flags, to);
    const { chart } = await import('./chart.js');
    const [drawn, where] = [withoutTotalRows({ headings, batches }), { ...destination, io: to }];
    await writePaged(where, chart(drawn.headings, keys, drawn.batches, where));
  };
  if (flags.watch) return showEachResult(db, result, options, destination, show);

  const started = Date.now();
  let elapsed: number | undefined;
  const onFirst = (): void => {
    elapsed ??= Date.now() - started;
  };
  const how = !flags.chart && !isExport(flags) && lineFormatOf(flags, io);
  if (flags.into !== undefined) {
    const { rows, table } = await db.save(result, flags.into, { ...options, ...writeOptionsOf(flags) });
    io.stderr.write(`Wrote ${plural(rows, 'row')} to table ${quote(table)}.\n`);
  } else if (how) await printLines(tapped(db.lines(result, { ...options, ...how }), onFirst), flags, io);
  else await show(tapped(db.batches(result, options), onFirst), io);

  await suggestRollup(db, result, elapsed ?? 0, flags, io);
}

function describeRule({ name, applied, detail, reason }: Explanation['rules'][number]): string {
  const sentences = [detail, reason].flatMap((text) => text?.split('\n') ?? []);
  return `  ${name}: ${applied ? 'applied' : 'not applied'}\n${sentences.map((each) => `    ${each}\n`).join('')}`;
}

async function* tapped<Item>(items: AsyncIterable<Item>, onItem: () => void): AsyncIterable<Item> {
  for await (const item of items) {
    onItem();
    yield item;
  }
}

/** SQL must hold names unchanged, but a terminal must not act on their control characters. */
function safeFor({ path, io }: Destination, text: string): string {
  return path === undefined && io.stdout.isTTY ? text.split('\n').map(escapeControls).join('\n') : text;
}
