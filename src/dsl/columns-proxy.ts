import { type Column, findColumn } from '../plan/columns.js';
import { reference } from '../plan/expressions.js';
import { Expr } from './expr.js';

/** The `c` of `filter((c) => …)`. As a proxy it can say which column was meant, where an object would give undefined. */
export function columnsProxy(columns: readonly Column[]): object {
  const read = (_target: object, name: string | symbol): unknown =>
    typeof name === 'string' ? new Expr(reference(findColumn(columns, name))) : undefined;
  return new Proxy({}, { get: read });
}
