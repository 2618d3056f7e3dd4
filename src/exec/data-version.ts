import type { Connection } from '../engines/sqlite/connection/connection.js';

/** SQLite changes this whenever another connection commits. */
export async function dataVersion(connection: Connection): Promise<unknown> {
  return (await connection.query('pragma data_version'))[0]?.data_version;
}
