/** Every command's usage. The commands' code is loaded only when one runs, which keeps `--help` quick. */

import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import type { Io } from '../io.js';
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

const SOURCE = 'a table of --db; or else files, or - for standard input';
const DB_TO_READ = 'where the table is';

function commands(): Promise<typeof import('../commands/index.js')> {
  return import('../commands/index.js');
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  keyfold ${line}`).join('\n')}`;
}

export function makeProgram(io: Io): Command {
  const { version } = createRequire(import.meta.url)('keyfold/package.json') as { version: string };
  const program = new Command('keyfold')
    .description(
      'Aggregate and normalize CSV, JSON, xlsx and Parquet files, and tables of SQLite, PostgreSQL, DuckDB and ClickHouse.',
    )
    .version(version)
    .exitOverride()
    .showHelpAfterError('(add --help for the usage)')
    .configureOutput({ writeOut: (text) => io.stdout.write(text), writeErr: (text) => io.stderr.write(text) })
    .addHelpText(
      'after',
      examples(
        'query sales.csv --by region --count --sum units',
        'ingest sales.csv --db shop.db',
        'normalize sales --db shop.db --by region --columns price',
        'query --help',
      ),
    );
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
    .description('load files into a table, all or nothing')
    .argument('<files...>', 'files, or - for standard input');
  addDatabaseFlags(ingest, 'where to load', true).option(
    '--table <name>',
    "the table's name (default: the first file's)",
  );
  addModeFlags(ingest)
    .option('--columns <columns>', 'load only these columns', repeated)
    .option('--rollup <keys>', 'also add a rollup of every numeric column by these keys', repeated)
    .option('--json', 'print the summary as JSON on standard output');
  addReadFlags(ingest)
    .addHelpText(
      'after',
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
    .optionsGroup('Rows and columns (each runs as soon as the columns that it names are there):')
    .option('--where <condition>', 'keep the rows where it holds, as "price > 3 and region = \'north\'"', repeated)
    .option('--derive <name=expression>', 'add or replace a column, as "total = units * price"', repeated)
    .option('--having <condition>', 'as --where, but always on the result', repeated)
    .optionsGroup('Across rows, for overall, running, moving, lag, share, rank and the like in --derive:')
    .option('--within <keys>', 'the groups, also for --top (default: one group)', repeated)
    .option('--along <column[:desc]>', "the order (default: the rows' own)", repeated)
    .optionsGroup('The result, in this order:')
    .option('--sort <column[:desc]>', 'sort it', repeated)
    .option('--top <rows>', 'keep the first rows of each --within group', wholeNumber)
    .option('--offset <rows>', 'skip the first rows', wholeNumber)
    .option('--limit <rows>', 'keep the first rows', wholeNumber)
    .option('--select <columns>', 'keep only these columns; "Revenue = amount_sum" renames one', repeated);
}

function addStageFlags(query: Command): void {
  query
    .optionsGroup('Before all else (lists are comma-separated, and flags repeat):')
    .option('--join <source>', 'add the columns of a file, or of a table of --db', repeated)
    .option('--on <keys>', 'the keys to join by, as "id" or "customer_id=id"', repeated)
    .addOption(
      new Option(
        '--join-type <type>',
        'left also keeps rows without a match, full those of both sides, and anti only those (default: inner)',
      ).choices(['inner', 'left', 'full', 'semi', 'anti']),
    )
    .option('--indicator <name>', 'in a full join, add a column that says both, left or right')
    .option('--as-of <times>', 'join only the latest match at or before the row\'s time, as "day=valid_from"')
    .addOption(
      new Option(
        '--expect <matches>',
        'fail unless each row has this many matches (repeatable, one for each --join)',
      ).argParser(expectations),
    )
    .option(
      '--join-read <flag=value>',
      'a flag for reading the joined files only, as sheet=Prices or no-header',
      repeated,
    )
    .option('--unpivot <columns>', 'turn columns into rows of name and value; "jan..dec" is a run', repeated)
    .option('--explode <list>', `a row for each item of a JSON array, or of "tag = split(tags, ';')"`, repeated)
    .optionsGroup('Groups and aggregates:')
    .option('--by <keys>', 'group by columns, by "month(day)", or by "name = expression"', repeated);
  for (const { flag, help, takesColumns } of AGGREGATE_FLAGS) {
    if (takesColumns) query.option(`--${flag} <columns>`, help, repeated);
    else query.option(`--${flag}`, help);
  }
  query
    .option(
      '--agg <name=expression>',
      'any formula of aggregates, as "paid = sum(units * price) filter (where not refunded)"',
      repeated,
    )
    .option('--totals', 'add subtotals and a grand total, and to a pivot a total column')
    .option('--other', 'with --top, make one last row of the other keys')
    .option('--fill', "add the buckets and bins that have no rows, and make a pivot's empty counts and sums 0")
    .option('--fill-from <key>', 'fill from this date or number on, even before the first row')
    .option('--fill-to <key>', 'fill up to this date or number, even after the last row')
    .option('--pivot <key>', "turn a key's values into columns");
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
      'after',
      examples(
        'query sales.csv --by region --count --sum units --median price',
        "query sales.csv --by 'month(day)' --sum units --derive 'change = units_sum - lag(units_sum)'",
        'query sales.csv --sort units:desc --top 3 --within region',
        'query sales.csv --by region --pivot product --sum units',
        "query sales.csv --by day --sum units --then --by 'month(day)' --mean units_sum",
        "query sales.csv --join targets.csv --on region --by region --agg 'met = sum(units) / max(goal)'",
      ),
    )
    .action(async (sources) => (await commands()).query(sources, flagsOf(), io));
}

function addDescribe(program: Command, io: Io): void {
  const describe = program
    .command('describe')
    .description('summarize each column: its values, what is missing, its range and its spread')
    .argument('<source...>', SOURCE);
  addDatabaseFlags(describe, DB_TO_READ).option('--by <keys>', 'summarize within each key', repeated);
  addReadFlags(addResultFlags(addShapingFlags(describe)))
    .addHelpText(
      'after',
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
    .optionsGroup('The scaling (lists are comma-separated, and flags repeat):')
    .option('--columns <columns>', 'the columns to scale; each adds norm_<column>', repeated)
    .option('--by <keys>', 'scale within each key', repeated)
    .addOption(
      new Option('--method <method>', 'what to scale by (default: minmax)').choices(['minmax', 'zscore', 'robust']),
    )
    .option('--range <low,high>', 'for minmax, the interval to scale to (default: 0,1)')
    .addOption(new Option('--fit', 'give only the bounds, to use on other data').conflicts(['range', 'bounds']))
    .addOption(
      new Option('--bounds <source>', 'scale by fitted bounds: a table of --db, or else a file').conflicts([
        'by',
        'columns',
        'method',
      ]),
    )
    .addOption(new Option('--clip', 'with --bounds, keep results within the range').conflicts('inverse'))
    .option('--inverse', 'with --bounds, undo the scaling; adds denorm_<column>');
  addReadFlags(addResultFlags(addShapingFlags(normalize)))
    .addHelpText(
      'after',
      examples(
        'normalize sales.csv --by region --columns units,price',
        'normalize sales.csv --columns price --method zscore',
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
  addReadFlags(addResultFlags(addDatabaseFlags(run, 'where its tables are')))
    .addHelpText('after', examples('run totals.json --db shop.db --param least=3', 'run totals.json sales.csv'))
    .action(async (saved, files, flags) => (await commands()).run(saved, files, flags, io));

  program
    .command('snapshot')
    .description('write the SQL of each saved query beside it')
    .argument('<folder>', 'a folder of saved queries, or one of them')
    .addOption(
      dialectOption(
        'only this engine, as name.<engine>.sql or in a folder <engine>/ (default: sqlite as name.sql, and each engine that has a snapshot)',
      ).conflicts('db'),
    )
    .addOption(targetOption('write the SQL for this SQLite driver (default: better-sqlite3)').conflicts('db'))
    .option('--check', 'write nothing, and fail with a diff where the SQL differs')
    .option(
      '--db <database>',
      'pin what this database really runs, with its rules, indexes and rollups, as name.run.sql',
    )
    .option('--rows', 'with --db, pin the result too')
    .option('--param <name=value>', 'with --db, give a parameter its value', repeated)
    .addHelpText(
      'after',
      examples('snapshot queries', 'snapshot queries --check', 'snapshot queries --db app.db --rows'),
    )
    .action(async (folder, flags) => (await commands()).snapshotAll(folder, flags, io));
}

function addTables(program: Command, io: Io): void {
  addPrintFlags(
    addDatabaseFlags(program.command('tables').description("list a database's tables"), 'the database', true),
  )
    .addHelpText('after', examples('tables --db shop.db'))
    .action(async (flags) => (await commands()).tables(flags, io));

  const schema = program
    .command('schema')
    .description('show columns and their types')
    .argument('[source...]', `${SOURCE} (default: every table)`);
  addDatabaseFlags(schema, DB_TO_READ).addOption(
    new Option('--typescript', 'print table(…) declarations').conflicts('format'),
  );
  addReadFlags(addPrintFlags(schema))
    .addHelpText('after', examples('schema sales.csv', 'schema --db shop.db --typescript --output tables.ts'))
    .action(async (sources, flags) => (await commands()).schema(sources, flags, io));

  addDatabaseFlags(
    program.command('drop').description('remove a table').argument('<table>', "the table's name"),
    'the database',
    true,
  )
    .addHelpText('after', examples('drop sales --db shop.db'))
    .action(async (table, flags) => (await commands()).drop(table, flags, io));
}

function addRollups(program: Command, io: Io): void {
  const rollup = program
    .command('rollup')
    .description('keep per-key aggregates ready, and never stale')
    .addHelpText(
      'after',
      examples(
        "rollup add sales --db shop.db --by 'region,month(day)' --columns units,price",
        'rollup list --db shop.db',
      ),
    );
  const subcommand = (usage: string, description: string): Command =>
    addDatabaseFlags(rollup.command(usage).description(description), 'the database', true);

  subcommand('add <table>', 'build a rollup, which queries then use by themselves')
    .option('--by <keys>', 'columns, or date buckets such as "month(day)"', repeated)
    .option('--columns <columns>', 'the columns to aggregate (default: the numeric ones, but no key)', repeated)
    .option('--type <column=type>', 'declare a column, as at=epochMillis (repeatable)', repeated)
    .option('--time-zone <zone>', 'the zone of its date buckets, as Europe/Berlin (default: UTC)')
    .action(async (table, flags) => (await commands()).rollup.add(table, flags, io));
  addPrintFlags(subcommand('list', 'show each rollup and its state')).action(async (flags) =>
    (await commands()).rollup.list(flags, io),
  );
  subcommand('refresh [name]', "rebuild a rollup, a table's rollups, or all").action(async (name, flags) =>
    (await commands()).rollup.refresh(name, flags, io),
  );
  subcommand('drop <name>', "remove a rollup, or a table's rollups").action(async (name, flags) =>
    (await commands()).rollup.drop(name, flags, io),
  );
}
