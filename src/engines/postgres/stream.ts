import type { PoolClient, Query } from 'pg';

const ROWS_PER_BATCH = 2000;

/**
 * Gives a query's rows as they arrive. PostgreSQL uses no parallel workers for a cursor, so the query runs whole,
 * and the socket is paused while a batch waits for its reader.
 */
export async function* streamRows(client: PoolClient, query: Query): AsyncGenerator<unknown[][]> {
  const socket = client.connection.stream;
  const rows: unknown[][] = [];
  let outcome: { readonly error?: Error } | undefined;
  let wake = (): void => {};
  const end = (error?: Error): void => {
    outcome = error ? { error } : {};
    wake();
  };
  const take = (row: unknown[]): void => {
    if (rows.push(row) < ROWS_PER_BATCH) return;
    socket.pause();
    wake();
  };
  query.on('row', take).on('error', end);
  client.query(query.on('end', () => end()));
  while (!outcome) {
    socket.resume();
    await new Promise<void>((resolve) => (wake = resolve));
    while (rows.length >= ROWS_PER_BATCH) yield rows.splice(0, ROWS_PER_BATCH);
  }
  socket.resume();
  if (outcome.error) throw outcome.error;
  yield rows;
}
