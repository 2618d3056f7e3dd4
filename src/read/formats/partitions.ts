/** A folder of Parquet files, as Spark, Hive and DuckDB write one table. A folder named `year=2024` gives its files that column. */

import { readdir } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { unescape as decode } from 'node:querystring';
import { PLAIN_INTEGER, plainDecimals } from '../cells/numbers.js';
import type { Format } from '../format.js';

const NO_VALUE = ['__HIVE_DEFAULT_PARTITION__', 'NULL'];

/** Nothing, unless the path is a folder that has such files. Names that start with `_` or `.` are the writer's own. */
export async function partitionsIn(folder: string): Promise<{ path: string; format: Format }[] | undefined> {
  const names = await readdir(folder, { recursive: true }).catch(() => []);
  const files = names
    .map((name) => name.split(sep))
    .filter((steps) => /\.parquet$/i.test(steps.at(-1) ?? '') && !steps.some((step) => /^[_.][^=]*$/.test(step)));
  if (files.length === 0) return undefined;
  const { parquetWith } = await import('./parquet.js');
  const pairs = files.sort().map((steps) => steps.slice(0, -1).flatMap(pairIn));
  const texts = new Set(
    pairs.flat().flatMap(([name, text]) => (text !== null && plainDecimals(text) !== PLAIN_INTEGER ? name : [])),
  );
  return files.map((steps, index) => {
    const constants = (pairs[index] ?? []).map(([name, text]) => [
      name,
      text === null || texts.has(name) ? text : Number(text),
    ]);
    return { path: join(folder, ...steps), format: (...rest) => parquetWith(Object.fromEntries(constants), ...rest) };
  });
}

function pairIn(step: string): [name: string, text: string | null][] {
  const [, name, text] = /^([^=]+)=(.*)$/.exec(step) ?? [];
  return name && text !== undefined ? [[decode(name), NO_VALUE.includes(text) ? null : decode(text)]] : [];
}
