#!/usr/bin/env bash
# Installs keyfold into an empty folder as a user would, and tries the command, the library and its types.
# Usage: [NODE_RELEASE=24] check.sh [pack | git] [more packages…], such as: check.sh pack kysely@latest better-sqlite3@latest
# It needs micromamba, which fetches other Node releases from conda-forge.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

command -v micromamba >/dev/null || { echo 'This test needs micromamba, to fetch other Node releases.' >&2 && exit 1; }
# Prints the folder that has that release's `node`.
fetch_node() {
  micromamba create --quiet --yes --prefix "$folder/node-$1" --override-channels --channel conda-forge "nodejs=$1" >&2
  echo "$folder/node-$1/bin"
}

if [ "${1:-pack}" = git ]; then
  source="git+file://$root"
else
  source="$folder/$(cd "$root" && npm pack --silent --pack-destination "$folder")"
fi
cd "$folder"
echo '{ "type": "module" }' >package.json
if [ -n "${NODE_RELEASE:-}" ]; then
  PATH="$(fetch_node "$NODE_RELEASE"):$PATH"
fi
npm install --silent typescript esbuild publint @arethetypeswrong/cli "${@:2}"
export PATH="$folder/node_modules/.bin:$PATH"
if [ -d node_modules/better-sqlite3 ]; then
  npm pkg set 'overrides.better-sqlite3=$better-sqlite3'
fi
npm install --silent "$source"

expect() { grep -qF -- "$1" || { echo "Expected to see: $1" >&2 && exit 1; }; }
keyfold ingest "$root/queries/data/sales.csv" --db shop.db --rollup region 2>&1 | expect 'is live'
keyfold query sales --db shop.db --by region --sum units | expect 'north,186'
keyfold query sales --db shop.db --by region --sum units --chart --output units.svg
expect 'north: 186' <units.svg
for file in units.xlsx units.parquet; do
  keyfold query sales --db shop.db --by region --sum units --output "$file"
  keyfold query "$file" | expect 'north,186'
done
(keyfold tables --db duckdb: 2>&1 || true) | expect 'npm install @duckdb/node-api'

keyfold schema --db shop.db --typescript --output tables.ts
cat >main.ts <<'END'
import { Mean, open, Sum } from 'keyfold';
import { Normalize } from 'keyfold/dsl';
import { sales } from './tables.js';

export const revenue = Sum.of('units');
const db = await open('shop.db');
const totals = sales.apply(Sum.perKey('region', 'units'));
const rows: { region: string; sum: number; norm_sum: number }[] = await db.run(totals.apply(Normalize.globally('sum')));
const large: { region: string }[] = await totals.toKysely(db).where('sum', '>', 190).execute();
const { rows: loaded } = await db.ingest([{ a: 1 }], { table: 'more' });
for (const extension of ['svg', 'xlsx', 'parquet']) await db.export(totals, `totals.${extension}`);
// @ts-expect-error The mean of text.
export const wrong = () => sales.apply(Mean.globally('region'));
console.log(rows[2]?.norm_sum, large[0]?.region, loaded);
END
tsc --strict --declaration --target es2023 --module nodenext main.ts
node main.js | expect '1 south 1'
expect 'north: 186' <totals.svg
for file in totals.xlsx totals.parquet; do keyfold query "$file" | expect 'north,186'; done

# A bundle has neither the optional drivers nor any file beside it, and still starts its threads and its kernel.
cat >app.ts <<'END'
import { Count, fromFile, open, table } from 'keyfold';

open('shop.db', { worker: true }).then(async (db) => console.log(await db.run(table('sales', { units: 'integer' }).apply(Count.globally()))));
open().then(async (db) => console.log((await db.explain(fromFile('large.csv', { k: 'text' }).apply(Count.perKey('k')))).combined));
END
node -p "'k' + '\nnorth'.repeat(200_000)" >large.csv
esbuild app.ts --bundle --platform=node --external:better-sqlite3 --log-level=warning --outfile=bundled/app.cjs 2>&1 | (! grep .)
node bundled/app.cjs >printed
expect 'count: 36' <printed
expect 'are combined while' <printed

cp app.ts required.cts
tsc --strict --target es2023 --module node16 required.cts
node required.cjs >printed
expect 'count: 36' <printed
expect 'are combined while' <printed
# The oldest Node that keyfold allows cannot require an ES module.
oldest=$(fetch_node 20.12)
"$oldest/node" -p "require('keyfold').Sum === require('keyfold/dsl').Sum" | expect true

# An update of Node leaves the install working. Releases of one major version share native addons, and V8 would accept their code caches.
major=$(node -p 'parseInt(process.versions.node)')
other=$(if [ "$major" = 20 ]; then echo "$oldest"; else fetch_node "$major"; fi)
keyfold_on_other() { "$other/node" node_modules/keyfold/dist/keyfold.cjs "$@"; }
keyfold_on_other query sales --db shop.db --by region --sum units | expect 'north,186'
keyfold_on_other query large.csv --by k --count | expect 'north,200000'
echo "The same install works on Node $("$other/node" --version)"

publint run --strict node_modules/keyfold --pack false
tar -czf installed.tgz -C node_modules --transform 's,^keyfold,package,' keyfold
attw --quiet installed.tgz
echo "Works on Node $(node --version) with$(node -p "['kysely', 'better-sqlite3', 'typescript'].map((name) => ' ' + name + ' ' + JSON.parse(fs.readFileSync('node_modules/' + name + '/package.json')).version).join()")"
