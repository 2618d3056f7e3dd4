import {
  type CompiledQuery,
  type DatabaseConnection,
  DummyDriver,
  type Kysely,
  type QueryCompiler,
  type QueryResult,
} from 'kysely';
import { kyselyOver } from '../compile/kysely-over.js';

interface Connection {
  query(sql: string, parameters?: readonly unknown[]): Promise<unknown[]>;
}

class BridgeDriver extends DummyDriver {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    super();
    this.#connection = connection;
  }

  override async acquireConnection(): Promise<DatabaseConnection> {
    const executeQuery = async <Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> => ({
      rows: (await this.#connection.query(sql, parameters)) as Row[],
    });
    return {
      executeQuery,
      async *streamQuery(query) {
        yield await executeQuery(query);
      },
    };
  }
}

/** Returns a Kysely that runs single statements on a connection, and never reserves or closes it. */
export function bridge<DB>(connection: Connection, compiler?: QueryCompiler): Kysely<DB> {
  return kyselyOver(new BridgeDriver(connection), compiler);
}
