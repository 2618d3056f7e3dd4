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
    .optionsGroup('Database:')
    .addOption(
      new Option(
        '--db <database>',
        `${description}: a SQLite file, postgres://…, duckdb:FILE or clickhouse://…`,
      ).makeOptionMandatory(isRequired),
    )
    .option(
      '--timeout <seconds>',
      'how long to wait while another process locks the database (default: 10)',
      wholeNumber,
    );
}

export interface ModeFlags {
  readonly append?: boolean;
  readonly replace?: boolean;
  readonly cluster?: string;
  readonly shardBy?: string;
}

export function addModeFlags(command: Command): Command {
  return command
    .addOption(new Option('--append', 'add the rows to the table if it already exists').conflicts('replace'))
    .option('--replace', 'overwrite the table if it already exists')
    .option('--cluster <name>', 'on ClickHouse, spread the new table over the shards of this cluster')
    .option('--shard-by <columns>', 'with --cluster, the columns that decide which shard gets a row');
}

export interface ReadFlags extends Omit<ReadOptions, 'nulls' | 'types' | 'columns'> {
  readonly null?: readonly string[];
  readonly type?: readonly string[];
}

export function addReadFlags(command: Command): Command {
  return command
    .optionsGroup('Reading files (keyfold detects the format and the types unless you give them):')
    .addOption(new Option('--input-format <format>', 'the format of the input files').choices(INPUT_FORMATS))
    .option('--delimiter <character>', 'the character between fields, or the word "tab"')
    .option('--encoding <name>', 'the text encoding, such as utf-8, windows-1252 or shift_jis')
    .option('--no-header', 'read the first row as data, not as column names')
    .option('--skip <lines>', 'skip this many lines before the header', wholeNumber)
    .option('--null <text>', 'read this text as a missing value (repeatable)', repeated)
    .addOption(new Option('--decimal <mark>', 'the character before the decimals of a number').choices(['.', ',']))
    .addOption(
      new Option('--date-order <order>', 'the order of day, month and year in dates such as 02/03/2024').choices([
        'dmy',
        'mdy',
        'ymd',
      ]),
    )
    .option(
      '--type <column=type>',
      'set the type of a column to text, integer, bigint, real, decimal(2), boolean, date, timestamp, utcTimestamp, epochSeconds, epochMillis or duration',
      repeated,
    )
    .option('--all-text', 'read every column as text')
    .option('--no-trim', 'keep the spaces around unquoted cells')
    .option('--keep-rows', 'keep rows that look like units, totals or footnotes')
    .option('--keep-apostrophes', 'keep the marks that make a spreadsheet show a cell as text, as in \'=1+1 and ="001"')
    .option('--no-fill-merged', 'put the value of a merged workbook cell in its first row only')
    .option('--visible-rows', 'leave out the rows that a workbook hides')
    .option('--sheet <name>', 'the sheet to read from a workbook, or the array to read from a JSON object')
    .option('--source-column <name>', 'add a column that names the file that each row came from')
    .option('--rejects <file>', 'write rows that cannot be read to this CSV file, instead of failing');
}

export interface PrintFlags {
  readonly format?: OutputFormat;
  readonly output?: string;
  readonly raw?: boolean;
}

export function addPrintFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .addOption(
      new Option(
        '--format <format>',
        'the output format, which is table on a terminal and csv elsewhere unless you choose',
      ).choices(OUTPUT_FORMATS),
    )
    .option('-o, --output <file>', 'write to a file, in the format that its extension names')
    .option('--raw', 'in csv and tsv, put no apostrophe before cells that a spreadsheet would run as formulas');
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
  const chart = 'draw the result as a chart, on the terminal or in an .svg or .html file of --output';
  const into = 'write the result to a table of --db';
  addPrintFlags(command)
    .addOption(new Option('--chart', chart).conflicts(['format', 'into', 'sql', 'explain']))
    .addOption(
      new Option('--decimals <digits>', 'round the numbers in the output to this many decimals')
        .argParser(wholeNumber)
        .conflicts('into'),
    )
    .addOption(
      new Option('--watch', 'with --db, keep running and write the result again whenever it changes').conflicts([
        'into',
        'sql',
        'explain',
      ]),
    )
    .option('--title <text>', 'the title of an .svg or .html file')
    .optionsGroup('Writing to a table:')
    .addOption(new Option('--into <table>', into).conflicts(['format', 'output', 'sql', 'explain']));
  return addModeFlags(command)
    .optionsGroup('Inspecting the query:')
    .addOption(new Option('--sql', 'print the SQL instead of the result').conflicts('explain'))
    .addOption(dialectOption('the database engine that --sql writes for (default: that of --db)'))
    .addOption(targetOption('the SQLite driver that --sql writes for (default: better-sqlite3)'))
    .option('--explain', 'print how the query would run instead of the result')
    .option('--no-rollups', 'read the table even if a rollup could answer the query')
    .option('--no-combine', 'leave all grouping to SQLite, which is slower on a large file or table')
    .optionsGroup('Saving the query, and its settings:')
    .option('--save <file>', 'also save the query as a JSON file, which keyfold run can run again')
    .option('--param <name=value>', 'give a value to the parameter :name in an expression (repeatable)', repeated)
    .option(
      '--time-zone <zone>',
      'the time zone in which days and hours are counted, such as Europe/Berlin (default: UTC)',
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
