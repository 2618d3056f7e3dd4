import type { RollupInfo, RollupStore } from '../../engine.js';
import { unsupported } from '../../errors.js';
import type { Connection } from '../connection.js';
import { listRollups } from './list.js';
import { RollupKeeper } from './maintain.js';
import { wantedRollups } from './wanted.js';

export function rollupStore(connection: Connection): RollupStore {
  const change = async (work: (keeper: RollupKeeper) => Promise<string[]>): Promise<RollupInfo[]> =>
    listRollups(connection, await RollupKeeper.transaction(connection, work));
  return {
    add: async (table, request) =>
      (await change(async (keeper) => [await keeper.add(table, request)]))[0] as RollupInfo,
    async addFor(plan) {
      const all = await wantedRollups(connection, plan);
      const wanted = all.filter((each) => typeof each !== 'string');
      if (wanted.length === 0)
        throw unsupported(`No rollup would serve this pipeline. ${all[0] ?? 'It has no aggregate of a table.'}`);
      return change(async (keeper) => {
        const names: string[] = [];
        for (const request of wanted) names.push(await keeper.add(request.table, request));
        return names;
      });
    },
    list: () => listRollups(connection),
    refresh: (name) => change((keeper) => keeper.refresh(name)),
    drop: (name) => RollupKeeper.transaction(connection, (keeper) => keeper.drop(name)),
  };
}
