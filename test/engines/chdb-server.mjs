/**
 * chdb is a current ClickHouse without a server. This gives it as much of ClickHouse's HTTP interface as the
 * official client uses, so that tests reach it through keyfold's real driver.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import chdb from 'chdb';

const [folder, port, password, certificate, ...grants] = process.argv.slice(2);
// The cluster `pair` has two shards, which are both this process. So a Distributed table has each row twice.
const shard = '<shard><replica><host>localhost</host><port>9000</port></replica></shard>';
const config = join(folder, 'config.xml');
const granted = grants.map((grant) => `<query>grant ${grant}</query>`).join('');
const users = `<users_config>${config}</users_config><profiles><default/></profiles><users><default><password/><profile>default</profile><grants>${granted}</grants></default></users>`;
// The table `guarded` has a row policy.
const rowPolicies = `<users_config>${config}</users_config><profiles><default/></profiles><users><default><password/><profile>default</profile><access_management>1</access_management><databases><default><guarded><filter>tenant = 'ann'</filter></guarded></default></databases></default></users>`;
writeFileSync(
  config,
  `<clickhouse><tcp_port>9000</tcp_port><remote_servers><pair>${shard}${shard}</pair></remote_servers>${granted ? users : rowPolicies}</clickhouse>`,
);
const session = new chdb.Session(join(folder, 'data'), { connectionArgs: [`--config-file=${config}`] });
const literal = (text) => `'${text.replace(/['\\]/g, '\\$&')}'`;

/** Takes the files out of a request's fields, and makes a temporary table of each, as a server does. */
async function externalTables(fields) {
  const names = Object.keys(fields).filter((name) => fields[name] instanceof Blob);
  for (const name of names) {
    const keys = [name, `${name}_structure`, `${name}_format`];
    const [file, structure, format] = keys.map((key) => fields[key]);
    for (const key of keys) delete fields[key];
    const bytes = Buffer.from(await file.arrayBuffer());
    session.query(`create temporary table ${name} (${structure})`);
    if (bytes.length > 0) run(`insert into ${name} format ${format}`, false, bytes);
  }
  return names;
}

async function answer(request) {
  if (request.headers.authorization !== `Basic ${btoa(`default:${password}`)}`) {
    throw new Error('Code: 516. DB::Exception: default: Authentication failed. (AUTHENTICATION_FAILED)');
  }
  const body = await buffer(request);
  const isForm = request.headers['content-type']?.startsWith('multipart/');
  const form = isForm ? await new Response(body, { headers: request.headers }).formData() : [];
  const fields = Object.fromEntries([...new URL(request.url, 'http://localhost').searchParams, ...form]);
  const external = await externalTables(fields);
  const { query, query_id, database, wait_end_of_query, default_format = 'TabSeparated', ...settings } = fields;
  // As on a server, a request's settings hold for that request alone.
  const before = Object.keys(settings)
    .filter((name) => !name.startsWith('param_'))
    .map((name) => [name, session.query(`select toString(getSetting('${name}'))`, 'RawBLOB')]);
  const set = (pairs) => pairs.forEach(([name, value]) => void session.query(`set ${name} = ${literal(value)}`));
  set(Object.entries(settings));
  try {
    return run(query, isForm, body, default_format);
  } finally {
    set(before);
    for (const name of external) session.query(`drop temporary table ${name}`);
  }
}

function run(query, isForm, body, default_format) {
  if (!query || isForm) return session.query(query ?? body.toString(), default_format);
  writeFileSync(join(folder, 'rows'), body);
  return session.query(query.replace(/ format /, ` from infile ${literal(join(folder, 'rows'))} format `));
}

const listener = (request, response) =>
  answer(request).then(
    (text) => response.end(text),
    (error) => response.writeHead(500).end(error.message),
  );
const pem = certificate && readFileSync(certificate);
(pem ? https.createServer({ key: pem, cert: pem }, listener) : http.createServer(listener)).listen(port, '127.0.0.1');
