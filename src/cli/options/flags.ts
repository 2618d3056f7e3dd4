/** The flags that several commands share, each beside the type of what it parses to. */

import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DialectName, ReadOptions, Target } from '../../index.js';
import type { Expectation, JoinType } from '../../plan/nodes.js';
import { TARGETS } from '../../sql/capabilities.js';

const INPUT_FORMATS = ['csv', 'tsv', 'json', 'jsonl', 'xlsx', 'parquet'];
const OUTPUT_FORMATS = ['table', 'csv', 'tsv', 'json', 'jsonl', 'markdown'] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number, 0 or more.');
  return Number(text);
}

export interface DatabaseFlags {
  readonly db?: string;
  readonly timeout?: number;
}

export function addDatabaseFlags(command: Command, description: string, isRequired = false): Command {
  return command
    .addOption(
      new Option(
        '--db <database>',
        `${description}: a SQLite file, postgres://…, duckdb:FILE or clickhouse://…`,
      ).makeOptionMandatory(isRequired),
    )
    .option('--timeout <seconds>', 'how long to wait for another process (default: 10)', wholeNumber);
}

export interface ModeFlags {
  readonly append?: boolean;
  readonly replace?: boolean;
  readonly cluster?: string;
  readonly shardBy?: string;
}

export function addModeFlags(command: Command): Command {
  return command
    .addOption(new Option('--append', 'add to the table if it exists').conflicts('replace'))
    .option('--replace', 'overwrite the table if it exists')
    .option('--cluster <name>', "on ClickHouse: spread the new table over this cluster's shards")
    .option('--shard-by <columns>', 'the columns that decide the shard of a row');
}

export interface ReadFlags extends Omit<ReadOptions, 'nulls' | 'types' | 'columns'> {
  readonly null?: readonly string[];
  readonly type?: readonly string[];
}

export function addReadFlags(command: Command): Command {
  return command
    .optionsGroup('Reading files (all found from the data unless given):')
    .addOption(new Option('--input-format <format>', "the file's format").choices(INPUT_FORMATS))
    .option('--delimiter <character>', 'what separates fields; "tab" for a tab')
    .option('--encoding <name>', 'such as utf-8, windows-1252 or shift_jis')
    .option('--no-header', 'the first row is data')
    .option('--skip <lines>', 'how many lines stand above the header', wholeNumber)
    .option('--null <text>', 'a text that means missing (repeatable)', repeated)
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']))
    .addOption(new Option('--date-order <order>', 'how to read 02/03/2024').choices(['dmy', 'mdy', 'ymd']))
    .option(
      '--type <column=type>',
      'text, integer, bigint, real, boolean, date, timestamp, utcTimestamp, epochSeconds, epochMillis or duration',
      repeated,
    )
    .option('--all-text', 'read every column as text')
    .option('--no-trim', 'keep the space around unquoted cells')
    .option('--keep-rows', 'keep rows that look like units, totals or footnotes')
    .option('--keep-apostrophes', 'keep the apostrophe of cells such as \'=1+1, and the = of ="001"')
    .option('--no-fill-merged', "a workbook's merged cell fills only its first row")
    .option('--visible-rows', 'leave out the rows that a workbook hides')
    .option('--sheet <name>', "a workbook's sheet, or a JSON object's array")
    .option('--source-column <name>', "add a column with each row's file name")
    .option('--rejects <file>', 'write rows that do not fit here, and go on');
}

export interface PrintFlags {
  readonly format?: OutputFormat;
  readonly output?: string;
  readonly raw?: boolean;
}

export function addPrintFlags(command: Command): Command {
  return command
    .optionsGroup('Writing:')
    .addOption(new Option('--format <format>', 'table on a terminal, else csv').choices(OUTPUT_FORMATS))
    .option('-o, --output <file>', 'write to a file; its extension sets the format')
    .option('--raw', 'in csv and tsv, leave cells that a spreadsheet would run as formulas');
}

export function dialectOption(description: string): Option {
  return new Option('--dialect <engine>', description).choices(['sqlite', 'postgres', 'duckdb', 'clickhouse']);
}

export function targetOption(description: string): Option {
  return new Option('--target <driver>', description).choices(Object.keys(TARGETS)).conflicts('dialect');
}

export interface ResultFlags extends PrintFlags, ModeFlags {
  readonly dialect?: DialectName;
  readonly into?: string;
  readonly chart?: boolean;
  readonly watch?: boolean;
  readonly target?: Target;
  readonly title?: string;
  readonly decimals?: number;
  readonly sql?: boolean;
  readonly explain?: boolean;
  readonly rollups?: boolean;
  readonly combine?: boolean;
  readonly save?: string;
  readonly param?: readonly string[];
  readonly timeZone?: string;
}

export function addResultFlags(command: Command): Command {
  const chart = 'draw the result: as bars, or as a picture with --output FILE.svg or FILE.html';
  const into = 'write the result to a table of --db';
  addPrintFlags(command)
    .addOption(new Option('--chart', chart).conflicts(['format', 'into', 'sql', 'explain']))
    .addOption(
      new Option('--decimals <digits>', 'round the reals that are printed').argParser(wholeNumber).conflicts('into'),
    )
    .addOption(
      new Option('--watch', 'with --db, write the result again after each commit that changes it').conflicts([
        'into',
        'sql',
        'explain',
      ]),
    )
    .option('--title <text>', 'the title of a picture or a page')
    .addOption(new Option('--into <table>', into).conflicts(['format', 'output', 'sql', 'explain']));
  return addModeFlags(command)
    .addOption(new Option('--sql', 'print the SQL, and do not run it').conflicts('explain'))
    .addOption(dialectOption('the engine that --sql is for (default: that of --db)'))
    .addOption(targetOption('the SQLite driver that --sql is for (default: better-sqlite3)'))
    .option('--explain', "print the SQL and the engine's plan, and do not run it")
    .option('--no-rollups', 'read the table even where a rollup covers the query')
    .option('--no-combine', 'let SQLite group every row of a large file or table, which is slower')
    .option('--save <file>', 'also save the query as JSON, for keyfold run')
    .optionsGroup('Settings:')
    .option('--param <name=value>', 'a value for :name (repeatable)', repeated)
    .option(
      '--time-zone <zone>',
      'take the days and hours of zoned times in this zone, as Europe/Berlin (default: UTC)',
    );
}

export interface JoinFlags {
  readonly join?: readonly string[];
  readonly on?: readonly string[];
  readonly joinType?: JoinType;
  readonly asOf?: string;
  readonly indicator?: string;
  readonly expect?: readonly Expectation[];
  readonly joinRead?: readonly string[];
}

export function expectations(text: string, earlier: readonly Expectation[] = []): Expectation[] {
  if (text !== 'one' && text !== 'at-most-one') throw new InvalidArgumentError('Allowed choices are one, at-most-one.');
  return [...earlier, text === 'one' ? text : 'atMostOne'];
}

export type SourceFlags = DatabaseFlags & ReadFlags;
