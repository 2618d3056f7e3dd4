import type { Kysely } from 'kysely';
import { raw } from '../../../compile/kysely-nodes.js';
import type { AsyncDriver } from './driver.js';

/** Uses an app's Kysely instance or transaction, and bypasses its plugins so that names stay literal. */
export function throughKysely(kysely: Kysely<unknown>): AsyncDriver {
  const plain = kysely.withoutPlugins();
  return {
    name: 'Kysely',
    handle: plain.getExecutor().adapter,
    inTransaction: kysely.isTransaction,
    kysely,
    executeQuery: ({ sql, parameters }) =>
      plain.executeQuery({ sql, parameters, query: raw([sql]), queryId: { queryId: 'keyfold' } }),
    transaction: (work) => plain.transaction().execute((transaction) => work(throughKysely(transaction))),
  };
}
