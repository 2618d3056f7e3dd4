import { DuckDBInstance } from '@duckdb/node-api';
import { shownStatements } from '../../conformance/shown.js';
import { scratch } from '../../support/fixtures.js';

shownStatements({
  dialect: 'duckdb',
  runs: 200,
  target: () => `duckdb:${scratch()('a.duckdb')}`,
  async connect(url) {
    const instance = await DuckDBInstance.create(url.slice('duckdb:'.length));
    const connection = await instance.connect();
    await connection.run("set TimeZone = 'Asia/Tokyo'");
    return {
      query: async (sql, parameters) => (await connection.runAndReadAll(sql, parameters)).getRowsJson(),
      close() {
        connection.closeSync();
        instance.closeSync();
      },
    };
  },
});
