/** The rollups that would answer a plan's aggregates, where sensible ones would. */
import { combinerNamed } from '../../../aggregates/registry.js';
import { findColumn } from '../../../plan/columns.js';
import type { Bucket, Expression } from '../../../plan/expressions.js';
import type { Plan } from '../../../plan/nodes.js';
import { quote } from '../../../plan/wording.js';
import { distinctKeys, formatKey, type Key } from '../../../syntax/name-lists.js';
import type { WantedRollup } from '../../engine.js';
import type { Connection } from '../connection.js';
import { bucketIn, COARSER, cutIn, type Question, questionsIn } from '../question.js';
import { requireTable } from '../tables.js';
import { define } from './define.js';
import { answer } from './rewrite.js';
import { isRefusal, partsFor, resolve } from './rollup.js';

/** For each aggregate of a table, its rollup, or why none would serve. */
export async function wantedRollups(connection: Connection, plan: Plan): Promise<(WantedRollup | string)[]> {
  const all: (WantedRollup | string)[] = [];
  for (const question of questionsIn(plan)) {
    if ('whyNot' in question) {
      all.push(question.whyNot);
      continue;
    }
    const attempt = (cuts: Bucket): Promise<WantedRollup | string> =>
      tried(connection, question, cuts).catch((error) => (isRefusal(error) ? error.message : Promise.reject(error)));
    const byDay = await attempt('day');
    const byHour = typeof byDay === 'string' ? await attempt('hour') : byDay;
    all.push(typeof byHour === 'string' ? byDay : byHour);
  }
  return all;
}

async function tried(connection: Connection, question: Question, cuts: Bucket): Promise<WantedRollup | string> {
  const request = requestFor(question, cuts);
  if (typeof request === 'string') return request;
  const table = await requireTable(connection, question.table.name);
  const { keys, columns, reading } = await define(connection, table, request);
  const record = {
    id: 0,
    name: '',
    table: table.name,
    keys,
    columns,
    reading,
    parts: partsFor(columns),
    schemaVersion: 0,
  };
  const offer = answer(question, await resolve(connection, record, table));
  if (typeof offer === 'string') return offer;
  const { types, timeZone } = reading;
  const more = { ...(Object.keys(types).length > 0 && { types }), ...(timeZone && { timeZone }) };
  return { table: table.name, by: keys.map(formatKey), columns, ...more };
}

/** `cuts` is the bucket for a range of times to be cut by. */
function requestFor({ aggregate, table, steps }: Question, cuts: Bucket): Omit<WantedRollup, 'table'> | string {
  const derived = new Map<string, Key[]>();
  const zones = new Set<string | undefined>();
  const keysOfName = (column: string): Key[] => derived.get(column) ?? [{ column }];
  const keysIn = (expression: Expression): Key[] => {
    const found = bucketIn(expression) ?? cutIn(expression);
    if (found && !derived.has(found.column)) {
      zones.add(found.timeZone);
      return [{ column: found.column, bucket: 'bucket' in found ? found.bucket : cuts }];
    }
    if (expression.kind === 'call') return expression.operands.flatMap(keysIn);
    return expression.kind === 'column' ? keysOfName(expression.name) : [];
  };
  const filtered: Key[] = [];
  for (const step of steps) {
    if (step.kind === 'filter') filtered.push(...keysIn(step.condition));
    else for (const { name, expression } of step.derived) derived.set(name, keysIn(expression));
  }
  const isKept = ({ combiner }: { combiner: string }): boolean => combinerNamed(combiner).merge !== undefined;
  const distinct = aggregate.measures.filter((each) => !isKept(each) && combinerNamed(each.combiner).ignoresRepeats);
  const all = distinctKeys([
    ...[...aggregate.keys, ...distinct.flatMap(({ columns }) => columns)].flatMap(keysOfName),
    ...filtered,
  ]);
  const keys = all.filter(
    ({ column, bucket }) =>
      !bucket ||
      !all.some((finer) => finer.column === column && finer.bucket && COARSER[finer.bucket].includes(bucket)),
  );
  const columns = [...new Set(aggregate.measures.filter(isKept).flatMap((each) => each.columns))].filter(
    (name) => !derived.has(name),
  );

  const declared = [...keys.map(({ column }) => column), ...columns].map((name) => findColumn(table.columns, name));
  const fine = keys.find(({ column, bucket }) => !bucket && /real|timestamp/.test(findColumn(declared, column).type));
  if (fine)
    return `Nearly every row has its own ${quote(fine.column)}, so a rollup by it would be as large as the table.`;
  return {
    by: keys.map(formatKey),
    columns,
    types: Object.fromEntries(declared.map(({ name, type, epoch }) => [name, epoch ?? type])),
    timeZone: [...zones].find(Boolean),
  };
}
