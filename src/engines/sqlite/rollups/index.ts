import { namesOf } from '../../../plan/columns.js';
import { ROLLUP_PREFIX, type RollupInfo, type RollupStore } from '../../engine.js';
import type { Connection } from '../connection/connection.js';
import { schemaObjects } from './eligibility.js';
import { listRollups } from './list.js';
import { RollupMaintainer } from './maintain.js';

const NEEDS_RECENT_SQLITE =
  'This database now has triggers from keyfold, so programs with SQLite before 3.37 may be unable to open it. To undo that, drop the rollup.';

/** Prisma writes each column on its own line, indented by four spaces, with its name in quotes and its type in capitals. */
const BY_PRISMA = /^CREATE TABLE (?:IF NOT EXISTS )?"[^"]+" \(\n {4}"[^"]+" [A-Z]+/;

/** Says what the new tables mean for other programs. `before` has the names of the rollups' earlier tables. */
async function warningsOf(connection: Connection, before: readonly string[]): Promise<string[]> {
  const own = await tablesOfRollups(connection);
  if (own.every((name) => before.includes(name))) return [];
  const objects = await schemaObjects(connection);
  const isPrismas = objects.some(({ name, sql }) => name === '_prisma_migrations' || BY_PRISMA.test(sql));
  const setting = `experimental: { externalTables: true }, tables: { external: [${own.map((name) => `'${name}'`).join(', ')}] }`;
  const prisma = `Prisma seems to manage this database. It drops tables that it does not know, after which writes fail until you run keyfold rollup refresh. Put this in prisma.config.ts: ${setting}`;
  const isFirst = !objects.some(({ name }) => name === '_keyfold_format') && before.length === 0;
  return [...(isFirst ? [NEEDS_RECENT_SQLITE] : []), ...(isPrismas ? [prisma] : [])];
}

async function tablesOfRollups(connection: Connection): Promise<string[]> {
  return namesOf(await schemaObjects(connection)).filter((name) => name.startsWith(ROLLUP_PREFIX));
}

export function rollupStore(connection: Connection, onWarning: (message: string) => void): RollupStore {
  const change = async (work: (maintainer: RollupMaintainer) => Promise<string[]>): Promise<RollupInfo[]> => {
    let before: string[] = [];
    const names = await RollupMaintainer.transaction(connection, async (maintainer, inner) => {
      before = await tablesOfRollups(inner);
      return work(maintainer);
    });
    for (const warning of await warningsOf(connection, before)) onWarning(warning);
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
