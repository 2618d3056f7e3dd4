import type { Kysely } from 'kysely';
import { bridge } from '../bridge.js';
import type { Engine, Load, RollupStore, WriteMode } from '../engine.js';
import { requireTransactions } from './connection/capabilities.js';
import type { Connection } from './connection/connection.js';
import { bufferedLoad } from './load/buffered-load.js';
import { StagedLoad } from './load/staged-load.js';
import { dropTable } from './load/write.js';
import { SqliteQueryEngine } from './query-engine.js';
import { rollupStore } from './rollups/index.js';
import { RollupMaintainer } from './rollups/maintain.js';

/** Adds the writes. */
export class SqliteEngine extends SqliteQueryEngine implements Engine {
  readonly rollups: RollupStore;
  readonly files: readonly string[];

  constructor(connection: Connection, onWarning: (message: string) => void) {
    super(connection);
    this.rollups = rollupStore(connection, onWarning);
    this.files = connection.file === undefined ? [] : [connection.file];
  }

  get kysely(): Kysely<unknown> {
    return this.connection.appKysely ?? bridge(this.connection);
  }

  async startLoad(table: string, mode: WriteMode): Promise<Load> {
    const { connection } = this;
    const { isRemote } = await requireTransactions(connection);
    return isRemote ? bufferedLoad(connection, table, mode) : StagedLoad.begin(connection, table, mode);
  }

  drop(name: string): Promise<void> {
    return RollupMaintainer.transaction(this.connection, async (rollups, connection) => {
      await rollups.dropAllOf(name);
      await dropTable(connection, name);
    });
  }
}
