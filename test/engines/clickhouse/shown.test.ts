import { createClient } from '@clickhouse/client';
import { afterAll, beforeAll } from 'vitest';
import { shownStatements } from '../../conformance/shown.js';
import { PASSWORD, startChdb } from '../servers.mjs';

const server = {};
beforeAll(async () => void Object.assign(server, await startChdb()));
afterAll(() => server.stop?.());

shownStatements({
  dialect: 'clickhouse',
  runs: 120,
  target: () => server.url,
  connect() {
    const client = createClient({ url: `http://127.0.0.1:${server.port}`, password: PASSWORD });
    async function query(sql, parameters) {
      if (/^(?:create|insert)/.test(sql)) return client.command({ query: sql });
      const query_params = Object.fromEntries(parameters.map((value, index) => [`p${index + 1}`, value]));
      return (await client.query({ query: sql, query_params, format: 'JSONCompactEachRow' })).json();
    }
    return { query, close: () => client.close() };
  },
});
