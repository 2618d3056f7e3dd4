/** Reads Hive-style partitions, in which a folder named `year=2024` gives its files that column. */

import { readdir } from 'node:fs/promises';
import { dirname, join, normalize, sep } from 'node:path';
import { unescape as decode } from 'node:querystring';
import { statsOf } from '../../files/identity.js';
import { PLAIN_INTEGER, plainDecimals } from '../cells/numbers.js';
import type { Source } from '../public-types.js';
import type { Constants } from './constants.js';
import { pathOf } from './sources.js';

const NO_VALUE = ['__HIVE_DEFAULT_PARTITION__', 'NULL'];

type Pair = readonly [name: string, text: string | null];

/** Replaces each folder with its files. A partition key is numeric only if all of its values are. */
export async function partitionsOf(parts: readonly Source[]): Promise<{ part: Source; constants: Constants }[]> {
  const files = (await Promise.all(parts.map(filesOf))).flat();
  const isText = ([, text]: Pair): boolean => text !== null && plainDecimals(text) !== PLAIN_INTEGER;
  const texts = new Set(files.flatMap(({ pairs }) => pairs.filter(isText).map(([name]) => name)));
  return files.map(({ part, pairs }) => ({
    part,
    constants: new Map(pairs.map(([name, text]) => [name, text === null || texts.has(name) ? text : Number(text)])),
  }));
}

/** A folder stands for its Parquet files. Names that start with `_` or `.` are the writer's metadata. */
async function filesOf(part: Source): Promise<{ part: Source; pairs: Pair[] }[]> {
  const path = pathOf(part);
  if (path === undefined) return [{ part, pairs: [] }];
  if (!statsOf(path)?.isDirectory()) return [{ part, pairs: pairsAtEnd(dirname(path)) }];
  // After a system error the folder is opened as a file, which reports the problem.
  const names = await readdir(path, { recursive: true }).catch((error) => (error.syscall ? [] : Promise.reject(error)));
  const files = names
    .map((name) => name.split(sep))
    .filter((steps) => /\.parquet$/i.test(steps.at(-1) ?? '') && !steps.some((step) => /^[_.][^=]*$/.test(step)));
  if (files.length === 0) return [{ part, pairs: [] }];
  return files.sort().map((steps) => ({
    part: join(path, ...steps),
    pairs: [...pairsAtEnd(path), ...steps.slice(0, -1).flatMap(pairIn)],
  }));
}

/** The last folder without a key is the table's own, and those above it say nothing about its rows. */
function pairsAtEnd(folder: string): Pair[] {
  const pairs = normalize(folder).split(sep).filter(Boolean).map(pairIn);
  return pairs.slice(pairs.findLastIndex(({ length }) => length === 0) + 1).flat();
}

function pairIn(step: string): Pair[] {
  const [, name, text] = /^([^=]+)=(.*)$/.exec(step) ?? [];
  return name && text !== undefined ? [[decode(name), NO_VALUE.includes(text) ? null : decode(text)]] : [];
}
