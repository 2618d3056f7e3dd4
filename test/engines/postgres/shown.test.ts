import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { shownStatements } from '../../conformance/shown.js';
import { startPostgres } from '../servers.mjs';

const server = {};
beforeAll(async () => void Object.assign(server, await startPostgres()));
afterAll(() => server.stop?.());

shownStatements({
  dialect: 'postgres',
  runs: 200,
  target: () => server.url,
  async connect(connectionString) {
    // The driver would read a date as midnight on this machine's clock.
    const getTypeParser = (id) => (id === pg.types.builtins.DATE ? String : pg.types.getTypeParser(id));
    const client = new pg.Client({ connectionString, options: '-c TimeZone=Asia/Tokyo', types: { getTypeParser } });
    await client.connect();
    const query = async (text, values) => (await client.query({ text, values, rowMode: 'array' })).rows;
    return { query, close: () => client.end() };
  },
});
