import { type Sql, sql } from './tree.js';

/** Calls one of SQL's own aggregate functions. A formula that is written with one serves groups and windows alike. */
export type Aggregator = (name: string, value: Sql) => Sql;

export const overGroup: Aggregator = (name, value) => sql`${sql.raw(name)}(${value})`;

export function aggregateOver(window: Sql): Aggregator {
  return (name, value) => sql`${overGroup(name, value)} ${window}`;
}
