#!/usr/bin/env bash
# Runs the main suite on Node 24 with better-sqlite3 13, which also tests node:sqlite, and then the tests of bun:sqlite on Bun.
# Usage: newer-runtimes.sh [vitest's arguments…]
# It needs micromamba, which fetches both runtimes from conda-forge, and a checkout that is installed.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

command -v micromamba >/dev/null || { echo 'This test needs micromamba, to fetch Node 24 and Bun.' >&2 && exit 1; }
micromamba create --quiet --yes --prefix "$folder/runtimes" --override-channels --channel conda-forge nodejs=24 bun
export PATH="$folder/runtimes/bin:$PATH"

# A native addon and the command's code cache each belong to one release of Node, so the tests run in a copy.
mkdir "$folder/keyfold"
tar -C "$root" --exclude ./.git --exclude ./test/engines/node_modules -cf - . | tar -C "$folder/keyfold" -xf -
cd "$folder/keyfold"
npm install --silent --no-save --ignore-scripts better-sqlite3@13
npm run --silent build
npx vitest run "$@"

# conda-forge's Bun looks for a shared library by this bare name. Its own test runner stands in for vitest.
ln -s "$folder/runtimes/lib/libsqlite3.so" "$folder/sqlite3"
LD_LIBRARY_PATH="$folder" bun test --timeout 60000 --only-failures ./test/conformance/drivers.test.ts ./test/database/drivers.test.ts -t '^bun:sqlite'
