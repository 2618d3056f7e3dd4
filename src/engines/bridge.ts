import { type CompiledQuery, DummyDriver, type Kysely, type QueryCompiler, type QueryResult } from 'kysely';
import { kyselyOver } from '../compile/kysely-over.js';

interface Connection {
  query(sql: string, parameters?: readonly unknown[]): Promise<unknown[]>;
}

/** Returns a Kysely that runs single statements on a connection, and never reserves or closes it. */
export function bridge<DB>(connection: Connection, compiler?: QueryCompiler): Kysely<DB> {
  const executeQuery = async <Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> => ({
    rows: (await connection.query(sql, parameters)) as Row[],
  });
  async function* streamQuery<Row>(query: CompiledQuery): AsyncIterableIterator<QueryResult<Row>> {
    yield await executeQuery(query);
  }
  const acquireConnection = async () => ({ executeQuery, streamQuery });
  return kyselyOver(Object.assign(new DummyDriver(), { acquireConnection }), compiler);
}
