import { TARGETS } from '../../../sql/capabilities.js';
import type { AsyncDriver } from './driver.js';

interface Executor {
  execute(statement: { sql: string; args: readonly unknown[] }): Promise<{ rows: unknown[] }>;
}

export interface LibsqlClient extends Executor {
  /** A transaction has `execute` alone. */
  transaction?(mode: 'write'): Promise<Executor & { commit(): Promise<void>; close(): void }>;
}

export function libsql(client: LibsqlClient, handle: object = client): AsyncDriver {
  return {
    name: 'libSQL',
    handle,
    inTransaction: !client.transaction,
    capabilities: TARGETS.libsql,
    executeQuery: ({ sql, parameters }) => client.execute({ sql, args: parameters }),
    async transaction(work) {
      const transaction = await (client as Required<LibsqlClient>).transaction('write');
      try {
        const result = await work(libsql(transaction, handle));
        await transaction.commit();
        return result;
      } finally {
        // This rolls back, unless the transaction is committed.
        transaction.close();
      }
    },
  };
}
