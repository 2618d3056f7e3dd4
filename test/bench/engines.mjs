/** keyfold beside hand-written SQL on each of the other engines. It needs what `npm run test:engines` needs. */
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { askClickHouse, startChdb, startPostgres } from '../engines/servers.mjs';
import { generate, handWritten, QUESTIONS } from './data.mjs';
import { checkAgreement, median, printTable, ratio, time, timed } from './measure.mjs';
import { askKeyfold, digestOf, isLarge, loadKeyfold } from './peers.mjs';

const fromRoot = createRequire(new URL('../../package.json', import.meta.url));

/** Each gives where keyfold finds it, and how to get a statement's rows by hand. */
const ENGINES = {
  async PostgreSQL() {
    const { url, stop } = await startPostgres();
    const pool = new (fromRoot('pg').Pool)({ connectionString: url });
    return {
      url,
      query: async (sql) => (await pool.query(sql)).rows,
      settle: () => pool.query('vacuum analyze'),
      stop: () => pool.end().then(stop),
    };
  },
  async DuckDB(folder) {
    const path = join(folder, 'bench.duckdb');
    rmSync(path, { force: true });
    const instance = await fromRoot('@duckdb/node-api').DuckDBInstance.fromCache(path, {
      autoinstall_known_extensions: 'false',
    });
    const connection = await instance.connect();
    return {
      url: `duckdb:${path}`,
      query: async (sql) => (await connection.runAndReadAll(sql)).getRowObjects(),
      settle: () => connection.run('checkpoint'),
      stop: () => instance.closeSync(),
    };
  },
  async ClickHouse() {
    const server = await startChdb();
    const client = fromRoot('@clickhouse/client').createClient({ url: server.url.replace('clickhouse:', 'http:') });
    return {
      url: server.url,
      query: async (query) => (await client.query({ query, format: 'JSONEachRow' })).json(),
      settle: () => askClickHouse(server, 'optimize table x final'),
      stop: () => client.close().then(server.stop),
    };
  },
};

export async function compareEngines({ csv }, folder, runs) {
  const keyfold = await loadKeyfold();
  const columns = {};
  for (const [engine, start] of Object.entries(ENGINES)) {
    const { url, query, settle, stop } = await start(folder);
    const db = await keyfold.open(url);
    try {
      columns[engine] = [time((await timed(() => db.ingest(csv, { table: 'x' }))).milliseconds)];
      await settle();
      for (const [name, question] of Object.entries(QUESTIONS)) {
        // To give the same rows, the hand-written Normalize must keep the table's order too.
        const sql = handWritten(question, engine) + (question.normalize ? ' order by _keyfold_row' : '');
        const pairs = [];
        for (let run = 0; run < (isLarge(question) ? runs : 5 * runs); run++) {
          const sides = [
            () => askKeyfold(keyfold, db, question, {}, false),
            async () => digestOf(question, await query(sql)),
          ];
          const pair = [];
          // Each side goes first in turn, and so inherits the other's garbage as often.
          for (const side of run % 2 ? [1, 0] : [0, 1]) pair[side] = await timed(sides[side]);
          pairs.push(pair);
        }
        checkAgreement(`${name} on ${engine}`, { keyfold: pairs[0][0].result(), 'by hand': pairs[0][1].result() });
        const [own, byHand] = [0, 1].map((side) => median(pairs.map((pair) => pair[side].milliseconds)));
        columns[engine].push(`${time(own)} (${ratio(own, byHand)})`);
      }
      if (engine === 'PostgreSQL') await normalizeGrowth(keyfold, db, folder, runs);
    } finally {
      await db.close();
      await stop();
    }
  }
  const rows = ['ingest', ...Object.keys(QUESTIONS)].map((name, index) => [
    name,
    ...Object.values(columns).map((cells) => cells[index]),
  ]);
  printTable(
    'keyfold on the other engines (and its ratio to hand-written SQL there)',
    ['', ...Object.keys(columns)],
    rows,
  );
}

/** Keys that may be missing take the null-safe join. The mean keeps the transfer of rows out of the time. */
async function normalizeGrowth({ table, Count, Distinct, Normalize, Mean }, db, folder, runs) {
  const scaled = table('growth', { id6: 'integer', id4: 'integer?', v3: 'real' }).apply(
    Normalize.perKey(['id6', 'id4'], 'v3'),
  );
  const rows = [];
  for (const size of [25_000, 50_000, 100_000, 200_000, 400_000]) {
    await db.ingest(generate(join(folder, `${size}.csv`), size), { table: 'growth', mode: 'replace' });
    const [{ keys }] = await db.run(scaled.apply(Distinct.of(['id6', 'id4'])).apply(Count.globally({ as: 'keys' })));
    const times = [];
    for (let run = 0; run < runs; run++)
      times.push((await timed(() => db.run(scaled.apply(Mean.globally('norm_v3'))))).milliseconds);
    rows.push([
      size.toLocaleString('en-US'),
      keys.toLocaleString('en-US'),
      time(median(times)),
      time(median(times) / size),
    ]);
  }
  printTable('Normalize on PostgreSQL as keys grow', ['Rows', 'Keys', 'Time', 'Each row'], rows);
}
