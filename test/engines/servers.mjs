/** Real servers, each in a temporary folder and on loopback. One that is not installed fails its tests. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const PASSWORD = 'sesame-42';
const newFolder = () => mkdtempSync(join(tmpdir(), 'keyfold-server-'));

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

function listens(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}

/** Resolves, once the server is ready, to the function that stops it. */
async function serve(folder, [command, ...args], isReady, { signal = 'SIGKILL', ...options } = {}) {
  const server = spawn(command, args, { cwd: folder, stdio: 'ignore', ...options });
  await once(server, 'spawn');
  const ended = once(server, 'exit');
  const stop = async () => {
    server.kill(signal);
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };
  for (let tries = 0; !(await isReady()); tries++) {
    if (tries > 600 || server.exitCode !== null) throw await stop().then(() => new Error(`${command} did not start.`));
    await setTimeout(100);
  }
  return stop;
}

/** PostgreSQL and PgBouncer refuse to run as root. */
function unprivileged(folder) {
  if (process.getuid() !== 0) return {};
  chownSync(folder, 65534, 65534);
  return { uid: 65534, gid: 65534 };
}

/** Its locale does not order text by bytes, and its zone is not UTC, as on most real servers. */
export async function startPostgres() {
  const [folder, port] = [newFolder(), await freePort()];
  const debian = '/usr/lib/postgresql';
  const program = (name) => (existsSync(debian) ? join(debian, readdirSync(debian).sort().at(-1), 'bin', name) : name);
  const user = unprivileged(folder);
  writeFileSync(join(folder, 'password'), PASSWORD);
  const locale = ['--encoding=UTF8', '--locale=C.UTF-8', '--locale-provider=icu', '--icu-locale=en-US'];
  execFileSync(
    program('initdb'),
    ['-D', 'data', '-U', 'keyfold', '--pwfile=password', '-A', 'scram-sha-256', '-N', ...locale],
    { cwd: folder, ...user },
  );
  const command = [
    program('postgres'),
    '-D',
    'data',
    '-p',
    port,
    '-h',
    '127.0.0.1',
    '-k',
    folder,
    '-F',
    '-c',
    'timezone=America/New_York',
  ];
  const isReady = async () =>
    (await once(spawn(program('pg_isready'), ['-q', '-h', '127.0.0.1', '-p', port]), 'exit'))[0] === 0;
  return {
    url: `postgres://keyfold:${PASSWORD}@127.0.0.1:${port}/postgres`,
    stop: await serve(folder, command, isReady, { ...user, signal: 'SIGINT' }),
  };
}

/** In transaction mode, and with one connection to the server, so that all clients share one session. */
export async function startPgBouncer(url) {
  const [folder, port] = [newFolder(), await freePort()];
  const user = unprivileged(folder);
  writeFileSync(join(folder, 'users'), `"keyfold" "${PASSWORD}"\n`);
  const settings = `listen_addr=127.0.0.1 listen_port=${port} unix_socket_dir= auth_type=scram-sha-256 auth_file=users pool_mode=transaction default_pool_size=1`;
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    `[databases]\npostgres = host=127.0.0.1 port=${new URL(url).port}\n[pgbouncer]\n${settings.replaceAll(' ', '\n')}\n`,
  );
  const program = existsSync('/usr/sbin/pgbouncer') ? '/usr/sbin/pgbouncer' : 'pgbouncer';
  return {
    url: Object.assign(new URL(url), { port }).href,
    stop: await serve(folder, [program, 'pgbouncer.ini'], () => listens(port), user),
  };
}

/** With `grants`, its user has no others. `copyOf` is a server whose tables it starts with. */
export async function startChdb({ tls = false, grants = [], copyOf } = {}) {
  const [folder, port] = [newFolder(), await freePort()];
  if (copyOf) execFileSync('cp', ['-a', join(copyOf.folder, 'data'), folder]);
  const certificate = join(folder, 'server.pem');
  if (tls) {
    const subject = ['-subj', '/CN=127.0.0.1', '-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync(
      'openssl',
      [
        'req',
        '-x509',
        '-newkey',
        'rsa:2048',
        '-nodes',
        '-days',
        '1',
        '-keyout',
        certificate,
        '-out',
        certificate,
        ...subject,
      ],
      { stdio: 'ignore' },
    );
  }
  const command = [
    process.execPath,
    fileURLToPath(new URL('chdb-server.mjs', import.meta.url)),
    folder,
    port,
    PASSWORD,
    tls ? certificate : '',
    ...grants,
  ];
  const stop = await serve(folder, command, () => listens(port), { env: { ...process.env, TZ: 'America/New_York' } });
  return {
    url: `clickhouse://default:${PASSWORD}@127.0.0.1:${port}/default${tls ? '?secure=true' : ''}`,
    port,
    folder,
    certificate,
    stop,
  };
}

async function startZooKeeper() {
  const [folder, port] = [newFolder(), await freePort()];
  writeFileSync(
    join(folder, 'zoo.cfg'),
    `dataDir=${folder}\nclientPort=${port}\nclientPortAddress=127.0.0.1\nadmin.enableServer=false\nforceSync=no\n`,
  );
  const command = [
    'java',
    '-cp',
    '/usr/share/java/zookeeper.jar',
    'org.apache.zookeeper.server.ZooKeeperServerMain',
    'zoo.cfg',
  ];
  return { port, stop: await serve(folder, command, () => listens(port)) };
}

/** Two servers, which know each other as the cluster `pair`, and then their ZooKeeper. Their users are named for their profiles. */
export async function startCluster() {
  const keeper = await startZooKeeper();
  const profiles = {
    default: '<log_queries>1</log_queries>',
    reader: '<readonly>1</readonly>',
    writer: '<allow_ddl>0</allow_ddl>',
    cut: '<max_result_rows>10</max_result_rows><result_overflow_mode>break</result_overflow_mode><count_distinct_implementation>uniq</count_distinct_implementation>',
    both: '<readonly>1</readonly><result_overflow_mode>break</result_overflow_mode>',
  };
  const each = (write) =>
    Object.keys(profiles)
      .map((name) => `<${name}>${write(name)}</${name}>`)
      .join('');
  const ports = [];
  for (let shard = 0; shard < 2; shard++)
    ports.push({ http: await freePort(), tcp: await freePort(), peer: await freePort() });
  const shards = ports.map(
    ({ tcp }) =>
      `<shard><replica><host>127.0.0.1</host><port>${tcp}</port><password>${PASSWORD}</password></replica></shard>`,
  );
  const start = async ({ http, tcp, peer }) => {
    const folder = newFolder();
    writeFileSync(
      join(folder, 'config.xml'),
      `<yandex>
        <logger><level>error</level><console>1</console></logger>
        <listen_host>127.0.0.1</listen_host><http_port>${http}</http_port><tcp_port>${tcp}</tcp_port>
        <interserver_http_host>127.0.0.1</interserver_http_host><interserver_http_port>${peer}</interserver_http_port>
        <path>${folder}/</path><mark_cache_size>5368709120</mark_cache_size><timezone>UTC</timezone>
        <remote_servers><pair>${shards.join('')}</pair></remote_servers>
        <users_config>config.xml</users_config><profiles>${each((name) => profiles[name])}</profiles><quotas><default/></quotas>
        <users>${each((name) => `<password>${PASSWORD}</password><networks><ip>127.0.0.1</ip></networks><profile>${name}</profile><quota>default</quota>`)}</users>
        <zookeeper><node><host>127.0.0.1</host><port>${keeper.port}</port></node></zookeeper>
        <distributed_ddl><path>/ddl</path></distributed_ddl><max_table_size_to_drop>200000</max_table_size_to_drop>
        <query_log><database>system</database><table>query_log</table><flush_interval_milliseconds>100</flush_interval_milliseconds></query_log>
      </yandex>`,
    );
    const server = { url: `clickhouse://default:${PASSWORD}@127.0.0.1:${http}`, port: http };
    const hasQueue = () =>
      askClickHouse(server, "select name from system.zookeeper where path = '/'").then(
        (names) => names.includes('ddl'),
        () => false,
      );
    const stop = await serve(folder, ['clickhouse-server', `--config-file=${join(folder, 'config.xml')}`], hasQueue);
    return { ...server, stop };
  };
  // Version 18 crashes on an `on cluster` that comes before its worker has reached ZooKeeper, which the new queue shows for the first.
  const first = await start(ports[0]);
  return [first, await start(ports[1]), keeper];
}

/** Stands before a server, and cuts the connection that `cuts` picks by what the client sends: at once, or when the reply comes. The request waits for `cuts`. */
export async function startProxy(url, cuts) {
  const sockets = new Set();
  const proxy = createServer((client) => {
    const server = connect(new URL(url).port, '127.0.0.1');
    let when;
    const cut = () => [client, server].forEach((socket) => void socket.destroy());
    for (const socket of [client, server]) sockets.add(socket.on('error', cut).on('close', cut));
    client.on('data', async (bytes) => {
      client.pause();
      when ??= await cuts(bytes.toString('latin1'));
      client.resume();
      when === 'request' ? cut() : server.write(bytes);
    });
    server.on('data', (bytes) => (when === 'reply' ? cut() : client.write(bytes)));
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const stop = () => [proxy.close(), ...[...sockets].map((socket) => socket.destroy())];
  return { url: Object.assign(new URL(url), { port: proxy.address().port }).href, stop: () => void stop() };
}

/** Runs a statement on a ClickHouse server, around keyfold. */
export async function askClickHouse({ port }, sql) {
  const response = await fetch(`http://127.0.0.1:${port}`, {
    method: 'POST',
    body: sql,
    headers: { authorization: `Basic ${btoa(`default:${PASSWORD}`)}` },
  });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}
