import type { RollupInfo, RollupStore } from '../../engine.js';
import { catalogVersion } from '../catalog/entries.js';
import type { Connection } from '../connection/connection.js';
import { listRollups } from './list.js';
import { RollupMaintainer } from './maintain.js';

const NEEDS_RECENT_SQLITE =
  'This database now has STRICT tables and triggers from keyfold, so programs with SQLite before 3.37 cannot open it. To undo that, drop the rollup.';

export function rollupStore(connection: Connection, onWarning: (message: string) => void): RollupStore {
  const change = async (work: (maintainer: RollupMaintainer) => Promise<string[]>): Promise<RollupInfo[]> => {
    const hasCatalog = async (): Promise<boolean> => (await catalogVersion(connection)) > 0;
    const hadCatalog = await hasCatalog();
    const names = await RollupMaintainer.transaction(connection, work);
    if (!hadCatalog && (await hasCatalog())) onWarning(NEEDS_RECENT_SQLITE);
    return listRollups(connection, names);
  };
  return {
    add: (requests) =>
      change(async (maintainer) => {
        const names: string[] = [];
        for (const request of requests) names.push(await maintainer.add(request.table, request));
        return names;
      }),
    list: () => listRollups(connection),
    refresh: (name) => change((maintainer) => maintainer.refresh(name)),
    drop: (name) => RollupMaintainer.transaction(connection, (maintainer) => maintainer.drop(name)),
  };
}
