/** Every command's usage. The commands' code is loaded only when one runs, which keeps `--help` quick. */

import { Command, Option } from 'commander';
import type { Io } from '../io.js';
import { VERSION } from '../version.js';
import { AGGREGATE_FLAGS } from './aggregate-flags.js';
import { withFlagSuggestion } from './flag-suggestions.js';
import {
  addDatabaseFlags,
  addModeFlags,
  addPrintFlags,
  addReadFlags,
  addResultFlags,
  dialectOption,
  expectations,
  repeated,
  targetOption,
  wholeNumber,
} from './flags.js';
import { addStages } from './stages.js';

const SOURCE = 'files, or - for standard input, or with --db the name of a table';
const DB_TO_READ = 'the database that holds the table';

function commands(): Promise<typeof import('../commands/index.js')> {
  return import('../commands/index.js');
}

function examples(...lines: string[]): string {
  return `Examples:\n${lines.map((line) => `  keyfold ${line}`).join('\n')}\n`;
}

export function makeProgram(io: Io): Command {
  const program = new Command('keyfold')
    .description(
      'Aggregate and normalize CSV, JSON, xlsx and Parquet files, and tables of SQLite, PostgreSQL, DuckDB and ClickHouse.',
    )
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError('(add --help for the usage)')
    .configureOutput({ writeOut: (text) => io.stdout.write(text), writeErr: (text) => io.stderr.write(text) })
    .addHelpText(
      'before',
      examples(
        'query sales.csv --by region --count --sum units',
        'ingest sales.csv --db shop.db',
        'normalize sales --db shop.db --by region --columns price',
      ),
    )
    .addHelpText('after', '\nFor the flags of a command, run keyfold <command> --help.');
  for (const add of [addIngest, addQuery, addDescribe, addNormalize, addSavedQueries, addTables, addRollups])
    add(program, io);
  for (const command of program.commands) {
    const flags = command.options.map(({ long }) => long);
    command.configureOutput({ outputError: (message, write) => write(withFlagSuggestion(message, flags)) });
  }
  return program;
}

function addIngest(program: Command, io: Io): void {
  const ingest = program
    .command('ingest')
    .description('load files into a table, which is left unchanged if the load fails')
    .argument('<files...>', 'files, or - for standard input');
  addDatabaseFlags(ingest, 'the database to load into', true)
    .optionsGroup('Writing to a table:')
    .option('--table <name>', 'the name of the table (default: the name of the first file)');
  addModeFlags(ingest)
    .option('--columns <columns>', 'load only these columns', repeated)
    .option('--rollup <keys>', 'also build a rollup of every numeric column by these keys', repeated)
    .optionsGroup('Output:')
    .option('--json', 'print the summary of the load as JSON');
  addReadFlags(ingest)
    .addHelpText(
      'before',
      examples(
        'ingest sales.csv --db shop.db',
        'ingest 2024-*.csv.gz --db shop.db --table sales --append',
        'ingest export.xlsx --db shop.db --sheet Orders --type zip=text',
      ),
    )
    .action(async (files, flags) => (await commands()).ingest(files, flags, io));
}

function addShapingFlags(command: Command): Command {
  return command
    .optionsGroup('Filtering rows and computing columns:')
    .option(
      '--where <condition>',
      'keep the rows that meet a condition, such as "price > 3 and region = \'north\'"',
      repeated,
    )
    .option('--derive <name=expression>', 'add or replace a column, such as "total = units * price"', repeated)
    .option('--having <condition>', 'keep the rows of the result that meet a condition', repeated)
    .optionsGroup('Window functions (such as lag, rank and running_sum in --derive):')
    .option('--within <keys>', 'apply window functions and --top to each group of these keys separately', repeated)
    .option(
      '--along <column[:desc]>',
      'the order in which window functions read the rows (default: their present order)',
      repeated,
    )
    .optionsGroup('Sorting and trimming the result (applied in this order):')
    .option('--sort <column[:desc]>', 'sort by a column, with :desc for the largest first', repeated)
    .option('--top <rows>', 'keep this many rows of each --within group', wholeNumber)
    .option('--offset <rows>', 'skip this many rows', wholeNumber)
    .option('--limit <rows>', 'keep at most this many rows', wholeNumber)
    .option('--select <columns>', 'keep only these columns, each written as "name" or "new_name = name"', repeated);
}

function addStageFlags(query: Command): void {
  query
    .optionsGroup('Joining:')
    .option('--join <source>', 'add the columns of another file, or with --db of another table', repeated)
    .option('--on <keys>', 'the columns that must match in a join, such as "id" or "customer_id=id"', repeated)
    .addOption(
      new Option(
        '--join-type <type>',
        'which rows a join keeps, where the default, inner, keeps only those that match',
      ).choices(['inner', 'left', 'full', 'semi', 'anti']),
    )
    .option(
      '--indicator <name>',
      'in a full join, add a column that says where each row came from: both, left or right',
    )
    .option('--as-of <times>', 'join only the latest match at or before the row\'s time, such as "day=valid_from"')
    .addOption(
      new Option(
        '--expect <matches>',
        'fail unless each row has this many matches in the join: one or at-most-one',
      ).argParser(expectations),
    )
    .option(
      '--join-read <flag=value>',
      'a flag for reading that applies only to the joined files, such as sheet=Prices or no-header',
      repeated,
    )
    .optionsGroup('Reshaping:')
    .option(
      '--unpivot <columns>',
      'turn columns, such as "jan,feb" or "jan..dec", into rows of name and value',
      repeated,
    )
    .option(
      '--explode <list>',
      `make a row for each item of a JSON array, or of a list such as "tag = split(tags, ';')"`,
      repeated,
    )
    .optionsGroup('Grouping and aggregating (separate several columns with commas):')
    .option(
      '--by <keys>',
      'make one row for each key, which is a column, a call such as "month(day)", or "name = expression"',
      repeated,
    );
  for (const { flag, help, takesColumns } of AGGREGATE_FLAGS) {
    if (takesColumns) query.option(`--${flag} <columns>`, help, repeated);
    else query.option(`--${flag}`, help);
  }
  query
    .option(
      '--agg <name=expression>',
      'compute a formula of aggregates, such as "paid = sum(units * price) filter (where not refunded)"',
      repeated,
    )
    .option('--totals', 'add subtotals and a grand total')
    .option('--other', 'with --top, combine the remaining groups into one last row')
    .option('--fill', 'fill in the periods, bins and pivot cells that have no rows, with counts and sums of 0')
    .option('--fill-from <key>', 'start filling at this date or number, even if the data starts later')
    .option('--fill-to <key>', 'fill up to this date or number, even if the data ends earlier')
    .optionsGroup('Reshaping:')
    .option('--pivot <key>', 'make a column for each value of this key');
  addShapingFlags(query);
}

function addQuery(program: Command, io: Io): void {
  const query = program
    .command('query')
    .description('filter, join, group and aggregate a file or a table')
    .argument('<source...>', SOURCE);
  const flagsOf = addStages(addDatabaseFlags(query, DB_TO_READ), addStageFlags);
  addReadFlags(addResultFlags(query))
    .addHelpText(
      'before',
      examples(
        'query sales.csv --by region --count --sum units --median price',
        "query sales.csv --by 'month(day)' --sum units --derive 'change = units_sum - lag(units_sum)'",
        'query sales.csv --join targets.csv --on region --sort units:desc --top 3 --within region',
      ),
    )
    .action(async (sources) => (await commands()).query(sources, flagsOf(), io));
}

function addDescribe(program: Command, io: Io): void {
  const describe = program
    .command('describe')
    .description('summarize each column: its values, what is missing, its range and its spread')
    .argument('<source...>', SOURCE);
  addDatabaseFlags(describe, DB_TO_READ)
    .optionsGroup('Grouping:')
    .option('--by <keys>', 'summarize each group of these keys separately', repeated);
  addReadFlags(addResultFlags(addShapingFlags(describe)))
    .addHelpText(
      'before',
      examples('describe sales.csv', "describe sales --db shop.db --by region --where 'missing > 0'"),
    )
    .action(async (sources, flags) => (await commands()).describe(sources, flags, io));
}

function addNormalize(program: Command, io: Io): void {
  const normalize = program
    .command('normalize')
    .description('scale columns by their min and max, mean and deviation, or median and quartiles')
    .argument('<source...>', SOURCE);
  addDatabaseFlags(normalize, DB_TO_READ)
    .optionsGroup('Scaling (separate several columns with commas):')
    .option('--columns <columns>', 'scale each of these columns into a new column, norm_<column>', repeated)
    .option('--by <keys>', 'scale each group of these keys separately', repeated)
    .addOption(
      new Option(
        '--method <method>',
        'how to scale, where the default, minmax, uses the minimum and the maximum',
      ).choices(['minmax', 'zscore', 'robust']),
    )
    .option('--range <low,high>', 'with minmax, the lowest and the highest result (default: 0,1)')
    .addOption(
      new Option('--fit', 'write the bounds, such as each minimum and maximum, instead of the scaled rows').conflicts([
        'range',
        'bounds',
      ]),
    )
    .addOption(
      new Option(
        '--bounds <source>',
        'scale by the bounds that --fit wrote to this file, or with --db to this table',
      ).conflicts(['by', 'columns', 'method']),
    )
    .addOption(
      new Option('--clip', 'with --bounds, move a result outside the range to its nearest end').conflicts('inverse'),
    )
    .option('--inverse', 'with --bounds, undo the scaling into a new column, denorm_<column>');
  addReadFlags(addResultFlags(addShapingFlags(normalize)))
    .addHelpText(
      'before',
      examples(
        'normalize sales.csv --by region --columns units,price',
        'normalize train.csv --columns price --fit --output bounds.json',
        'normalize test.csv --bounds bounds.json --range=-1,1 --clip',
      ),
    )
    .action(async (sources, flags) => (await commands()).normalize(sources, flags, io));
}

function addSavedQueries(program: Command, io: Io): void {
  const run = program
    .command('run')
    .description('run a saved query')
    .argument('<saved>', 'a JSON file that --save or stringifyQuery wrote')
    .argument('[files...]', 'without --db, the files to read as its tables, each as FILE or TABLE=FILE');
  addReadFlags(addResultFlags(addDatabaseFlags(run, "the database that holds the query's tables")))
    .addHelpText('before', examples('run totals.json --db shop.db --param least=3', 'run totals.json sales.csv'))
    .action(async (saved, files, flags) => (await commands()).run(saved, files, flags, io));

  program
    .command('snapshot')
    .description('write the SQL of each saved query beside it')
    .argument('<folder>', 'a folder of saved queries, or one saved query')
    .optionsGroup('Snapshots of the SQL:')
    .addOption(
      dialectOption(
        'write the SQL for this engine only (default: sqlite, and each engine that already has a snapshot)',
      ).conflicts('db'),
    )
    .addOption(targetOption('write the SQL for this SQLite driver (default: better-sqlite3)').conflicts('db'))
    .option('--check', 'fail with a diff if a snapshot is out of date, instead of writing it')
    .optionsGroup('Snapshots of a run on a database:')
    .option('--db <database>', 'record how each query runs on this database, in <name>.run.sql')
    .option('--rows', 'with --db, also record the rows of the result')
    .option('--param <name=value>', 'with --db, give a parameter its value', repeated)
    .addHelpText(
      'before',
      examples('snapshot queries', 'snapshot queries --check', 'snapshot queries --db app.db --rows'),
    )
    .action(async (folder, flags) => (await commands()).snapshotAll(folder, flags, io));
}

function addTables(program: Command, io: Io): void {
  addPrintFlags(
    addDatabaseFlags(program.command('tables').description("list a database's tables"), 'the database', true),
  )
    .addHelpText('before', examples('tables --db shop.db', 'tables --db shop.db --format json'))
    .action(async (flags) => (await commands()).tables(flags, io));

  const schema = program
    .command('schema')
    .description('show columns and their types')
    .argument('[source...]', `${SOURCE} (default: every table)`);
  addDatabaseFlags(schema, DB_TO_READ)
    .optionsGroup('Output:')
    .addOption(new Option('--typescript', 'print a TypeScript declaration of each table').conflicts('format'));
  addReadFlags(addPrintFlags(schema))
    .addHelpText('before', examples('schema sales.csv', 'schema --db shop.db --typescript --output tables.ts'))
    .action(async (sources, flags) => (await commands()).schema(sources, flags, io));

  addDatabaseFlags(
    program.command('drop').description('remove a table').argument('<table>', "the table's name"),
    'the database',
    true,
  )
    .addHelpText('before', examples('drop sales --db shop.db', 'drop sales --db duckdb:shop.duckdb'))
    .action(async (table, flags) => (await commands()).drop(table, flags, io));
}

function addRollups(program: Command, io: Io): void {
  const rollup = program
    .command('rollup')
    .description('manage rollups, which are stored aggregates that follow every write to their table')
    .addHelpText(
      'before',
      examples(
        "rollup add sales --db shop.db --by 'region,month(day)' --columns units,price",
        'rollup list --db shop.db',
      ),
    );
  const subcommand = (usage: string, description: string, ...lines: string[]): Command =>
    addDatabaseFlags(rollup.command(usage).description(description), 'the database', true).addHelpText(
      'before',
      examples(...lines),
    );

  subcommand(
    'add <table>',
    'build a rollup, which queries then use automatically',
    'rollup add sales --db shop.db --by region',
    "rollup add sales --db shop.db --by 'region,month(day)' --columns units,price",
  )
    .optionsGroup('What the rollup holds:')
    .option('--by <keys>', 'the keys to group by, which are columns or periods such as "month(day)"', repeated)
    .option(
      '--columns <columns>',
      'the columns to aggregate (default: every numeric column that is not a key)',
      repeated,
    )
    .option('--type <column=type>', 'set the type of a column, such as at=epochMillis (repeatable)', repeated)
    .option(
      '--time-zone <zone>',
      'the time zone in which its periods are counted, such as Europe/Berlin (default: UTC)',
    )
    .action(async (table, flags) => (await commands()).rollup.add(table, flags, io));
  addPrintFlags(
    subcommand(
      'list',
      'show each rollup and its status',
      'rollup list --db shop.db',
      'rollup list --db shop.db --format json',
    ),
  ).action(async (flags) => (await commands()).rollup.list(flags, io));
  subcommand(
    'refresh [name]',
    'rebuild one rollup, the rollups of one table, or every rollup',
    'rollup refresh --db shop.db',
    'rollup refresh sales --db shop.db',
  ).action(async (name, flags) => (await commands()).rollup.refresh(name, flags, io));
  subcommand(
    'drop <name>',
    'remove one rollup, or the rollups of one table',
    'rollup drop sales --db shop.db',
    'rollup drop sales --db shop.db --timeout 60',
  ).action(async (name, flags) => (await commands()).rollup.drop(name, flags, io));
}
