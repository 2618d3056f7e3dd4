/** Everyday questions about a shop's files. Each is written as a user of each tool would write it. */
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { compareProcesses, duckdb } from './command-lines.mjs';
import { randomIntegers, writeLines } from './data.mjs';
import { isInstalled } from './measure.mjs';

const [FIRST_SECOND, TWO_YEARS] = [Date.UTC(2023, 0, 1) / 1000, 730 * 86_400];
const PRODUCTS = 2000;

/** There is a customer for every twenty order lines. The lines are in the order of their times. */
function makeShop(folder, rows) {
  mkdirSync(folder, { recursive: true });
  const customers = Math.ceil(rows / 20);
  const write = (name, header, count, cells) => {
    const upTo = randomIntegers(name.length);
    const oneOf = (...values) => values[upTo(values.length) - 1];
    writeLines(join(folder, name), `${header}\n`, count, (row) => `${cells(row, upTo, oneOf)}\n`);
  };
  const cents = (amount) => (amount / 100).toFixed(2);
  write('customers.csv', 'customer,country,segment', customers, (id, upTo, oneOf) => [
    id,
    `C${upTo(40)}`,
    oneOf('retail', 'trade', 'staff'),
  ]);
  write('products.csv', 'sku,category,cost', PRODUCTS, (id, upTo) => [
    `SKU-${id}`,
    `cat${upTo(25)}`,
    cents(upTo(4000)),
  ]);
  write('lines.csv', 'id,at,customer,sku,region,status,units,price', rows, (id, upTo, oneOf) => [
    id,
    new Date((FIRST_SECOND + Math.floor((id * TWO_YEARS) / rows)) * 1000).toISOString().replace('.000', ''),
    upTo(customers),
    `SKU-${upTo(PRODUCTS)}`,
    oneOf('north', 'North', 'south', 'east', 'west'),
    oneOf('paid', 'paid', 'paid', 'refunded', 'open'),
    upTo(9),
    cents(99 + upTo(9001)),
  ]);
}

function makeParquet(folder) {
  if (existsSync(join(folder, 'lines.parquet'))) return;
  duckdb("copy (from 'lines.csv') to 'lines.partial' (format parquet)", folder);
  renameSync(join(folder, 'lines.partial'), join(folder, 'lines.parquet'));
}

const query = (...flags) => ['query', 'lines.csv', ...flags];
const LINES = "pl.scan_csv('lines.csv')";
const WITH_TIMES = "pl.scan_csv('lines.csv', try_parse_dates=True)";
const TO_CUSTOMERS = ['--join', 'customers.csv', '--on', 'customer'];
const TO_PRODUCTS = ['--join', 'products.csv', '--on', 'sku'];
const REVENUE = '(c.units * c.price).sum()';

/** These twelve kinds make up the geometric mean. */
const KINDS = {
  sum: {
    title: 'A sum by key',
    keyfold: query('--by', 'region', '--sum', 'units'),
    sql: "select region, sum(units) from 'lines.csv' group by all order by all",
    polars: `${LINES}.group_by('region').agg(c.units.sum()).sort('region')`,
  },
  deviation: {
    title: 'A deviation by key',
    keyfold: query('--by', 'sku', '--stddev', 'price'),
    sql: "select sku, stddev(price) from 'lines.csv' group by all order by all",
    polars: `${LINES}.group_by('sku').agg(c.price.std()).sort('sku')`,
  },
  revenue: {
    title: '`sum(units * price)` by key',
    keyfold: query('--by', 'region', '--agg', 'revenue = sum(units * price)'),
    sql: "select region, sum(units * price) from 'lines.csv' group by all order by all",
    polars: `${LINES}.group_by('region').agg(${REVENUE}).sort('region')`,
  },
  monthly: {
    title: 'The same, of paid orders by month',
    keyfold: query('--where', "status = 'paid'", '--by', 'month(at)', '--agg', 'revenue = sum(units * price)'),
    sql: `select date_trunc('month', "at"::timestamp)::date, sum(units * price) from 'lines.csv' where status = 'paid' group by all order by all`,
    polars: `${WITH_TIMES}.filter(c.status == 'paid').group_by(c.at.dt.date().dt.month_start()).agg(${REVENUE}).sort('at')`,
  },
  filter: {
    title: 'A filter on reals',
    keyfold: query('--where', 'price > 50 and price * units < 400', '--by', 'region', '--mean', 'price'),
    sql: "select region, avg(price) from 'lines.csv' where price > 50 and price * units < 400 group by all order by all",
    polars: `${LINES}.filter(c.price > 50, c.price * c.units < 400).group_by('region').agg(c.price.mean()).sort('region')`,
  },
  lower: {
    title: 'A key of `lower(region)`',
    keyfold: query('--by', 'lower(region)', '--sum', 'price'),
    sql: "select lower(region), sum(price) from 'lines.csv' group by all order by all",
    polars: `${LINES}.group_by(c.region.str.to_lowercase()).agg(c.price.sum()).sort('region')`,
  },
  distinct: {
    title: 'A distinct count',
    keyfold: query('--by', 'region', '--count-distinct', 'customer'),
    sql: "select region, count(distinct customer) from 'lines.csv' group by all order by all",
    polars: `${LINES}.group_by('region').agg(c.customer.n_unique()).sort('region')`,
  },
  quantiles: {
    title: 'A median and a 95th percentile',
    keyfold: query('--by', 'region', '--agg', 'p50 = median(price)', '--agg', 'p95 = quantile(price, 0.95)'),
    sql: "select region, median(price), quantile_cont(price, 0.95) from 'lines.csv' group by all order by all",
    polars: `${LINES}.group_by('region').agg(p50=c.price.median(), p95=c.price.quantile(0.95, 'linear')).sort('region')`,
  },
  join: {
    title: 'One lookup join',
    keyfold: query(...TO_CUSTOMERS, '--by', 'country', '--agg', 'revenue = sum(units * price)'),
    sql: "select country, sum(units * price) from 'lines.csv' join 'customers.csv' using (customer) group by all order by all",
    polars: `${LINES}.join(pl.scan_csv('customers.csv'), on='customer').group_by('country').agg(${REVENUE}).sort('country')`,
  },
  joins: {
    title: 'Two lookup joins',
    keyfold: query(
      ...TO_CUSTOMERS,
      ...TO_PRODUCTS,
      '--by',
      'segment,category',
      '--agg',
      'margin = sum(units * (price - cost))',
    ),
    sql: "select segment, category, sum(units * (price - cost)) from 'lines.csv' join 'customers.csv' using (customer) join 'products.csv' using (sku) group by all order by all",
    polars: `${LINES}.join(pl.scan_csv('customers.csv'), on='customer').join(pl.scan_csv('products.csv'), on='sku').group_by('segment', 'category').agg((c.units * (c.price - c.cost)).sum()).sort('segment', 'category')`,
  },
  top: {
    title: 'The top ten rows',
    keyfold: query('--sort', 'price:desc,id', '--limit', '10', '--select', 'id,sku,price'),
    sql: "select id, sku, price from 'lines.csv' order by price desc, id limit 10",
    polars: `${LINES}.select('id', 'sku', 'price').sort('price', 'id', descending=[True, False]).head(10)`,
  },
  latest: {
    title: '`latest` by key',
    keyfold: query('--by', 'sku', '--agg', 'last = latest(price, at)'),
    sql: `select sku, arg_max(price, "at") from 'lines.csv' group by all order by all`,
    polars: `${WITH_TIMES}.group_by('sku').agg(c.price.get(c.at.arg_max())).sort('sku')`,
  },
};

/** Each tool lays its summary out in its own way, so only the mean of the prices is compared. */
function meanPrice(rows) {
  const [header] = rows;
  const rowOf = (name) => rows.find(([first]) => first === name);
  const mean = rowOf('price')
    ? rowOf('price')[header.findIndex((name) => /^(?:mean|avg)$/.test(name))]
    : rowOf('mean')[header.indexOf('price')];
  return [['mean'], [mean]];
}

const OTHERS = {
  customers: {
    title: 'The top ten customers by revenue',
    keyfold: query('--by', 'customer', '--agg', 'r = sum(units * price)', '--sort', 'r:desc', '--limit', '10'),
    sql: "select customer, sum(units * price) as r from 'lines.csv' group by all order by r desc limit 10",
    polars: `${LINES}.group_by('customer').agg(r=${REVENUE}).sort('r', descending=True).head(10)`,
  },
  correlation: {
    title: 'A correlation by key',
    keyfold: query('--by', 'region', '--agg', 'r = corr(units, units * price)'),
    sql: "select region, corr(units, units * price) from 'lines.csv' group by all order by all",
    polars: `${LINES}.group_by('region').agg(pl.corr(c.units, c.units * c.price)).sort('region')`,
  },
  normalize: {
    title: 'Normalize, file to file',
    keyfold: ['normalize', 'lines.csv', '--by', 'region', '--columns', 'price', '--output', 'output.csv'],
    sql: `copy (select lines.*, (price - low) / (high - low) as price_norm from 'lines.csv' join (select region, min(price) as low, max(price) as high from 'lines.csv' group by all) using (region)) to 'output.csv'`,
    polars: `${LINES}.with_columns(price_norm=(c.price - c.price.min().over('region')) / (c.price.max().over('region') - c.price.min().over('region')))`,
    output: 'output.csv',
  },
  parquet: {
    title: 'A sum by key from Parquet',
    keyfold: ['query', 'lines.parquet', '--by', 'region', '--sum', 'units'],
    sql: "select region, sum(units) from 'lines.parquet' group by all order by all",
    polars: "pl.scan_parquet('lines.parquet').group_by('region').agg(c.units.sum()).sort('region')",
    prepare: makeParquet,
  },
  describe: {
    title: '`describe`',
    keyfold: ['describe', 'lines.csv'],
    sql: "summarize from 'lines.csv'",
    polars: `${WITH_TIMES}.describe().lazy()`,
    compared: meanPrice,
  },
  limit: {
    title: '`--limit 5`',
    keyfold: query('--limit', '5'),
    sql: "from 'lines.csv' limit 5",
    polars: `${LINES}.head(5)`,
    // The tools write a time in different ways.
    compared: (rows) => rows.map((row) => row.toSpliced(1, 1)),
  },
};

export const EVERYDAY_QUESTIONS = [...Object.keys(KINDS), ...Object.keys(OTHERS)];

export function everyday(rows, options) {
  const folder = join(options.folder, `shop-${rows}`);
  makeShop(folder, rows);
  // DuckDB writes the Parquet file, so that keyfold reads one that it did not make.
  const { parquet: _, ...ofCsv } = OTHERS;
  compareProcesses('Everyday questions', KINDS, isInstalled('duckdb') ? OTHERS : ofCsv, { ...options, folder });
}
