import { connect, type Socket } from 'node:net';
import type { PoolClient } from 'pg';

const CANCEL_REQUEST_CODE = 80877102;

/**
 * Sends the protocol's CancelRequest, and resolves once it is handled or has failed. `pg_cancel_backend` would not do,
 * since a pooler makes up the process id. The client must stay connected meanwhile, or the pooler forgets its server.
 */
export function requestCancel(client: PoolClient, timeout: number): Promise<void> {
  const request = Buffer.alloc(16);
  const fields = [
    request.length,
    CANCEL_REQUEST_CODE,
    Reflect.get(client, 'processID'),
    Reflect.get(client, 'secretKey'),
  ];
  for (const [index, field] of fields.entries()) request.writeInt32BE(field, 4 * index);
  const { host, port, connection } = client;
  // A name may stand for several servers.
  const { remoteAddress = host } = connection.stream as Socket;
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, remoteAddress);
  return new Promise((resolve) => {
    // The server ends the connection. Some versions of PgBouncer crash if the client does so first.
    socket.setTimeout(timeout, () => socket.destroy());
    socket.on('error', () => resolve()).on('close', () => resolve());
    socket.resume().write(request);
  });
}
