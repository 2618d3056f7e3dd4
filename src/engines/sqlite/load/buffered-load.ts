/**
 * A remote client may send each statement to another connection, so it has no temporary table in which to stage rows.
 * Nor can it keep a transaction open while a file is read. So the rows wait in memory, and one transaction does all.
 */

import { type Consumer, valuesConsumer } from '../../../columnar/packing.js';
import type { Statement } from '../../../compile/statement.js';
import type { Scalar } from '../../../plan/types.js';
import type { Load, LoadContent, WriteMode } from '../../engine.js';
import type { Connection } from '../connection/connection.js';
import { StagedLoad } from './staged-load.js';

export async function bufferedLoad(connection: Connection, table: string, mode: WriteMode): Promise<Load> {
  const { stored, earlier } = await StagedLoad.begin(connection, table, mode);
  let stage: (load: StagedLoad, content: LoadContent) => Promise<LoadContent>;
  return {
    stored,
    earlier,
    async start(columns): Promise<Consumer> {
      const batches: Scalar[][] = [];
      stage = async (load, content) => {
        await load.start(columns, false);
        for (const values of batches) await load.insert(columns, values);
        return content;
      };
      return valuesConsumer(columns, async (values) => void batches.push([...values]));
    },
    async fill(statement: Statement) {
      stage = (load) => load.fill(statement);
      return { columns: [], rows: 0, sources: [] };
    },
    commit: (given) =>
      connection.transaction(async (inner) => {
        const load = await StagedLoad.begin(inner, table, mode, true);
        const content = await stage(load, given);
        await load.commit(content);
        await load.close();
        return content.rows;
      }),
    async close() {},
  };
}
