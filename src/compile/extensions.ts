/**
 * Importing this adds the other engines' dialects, and regular expressions. `keyfold/core` can run neither, and does not
 * import it, which keeps them out of an app's bundle. `sideEffects` in package.json lists this file.
 */

import { addFunctions } from '../functions/index.js';
import { REGEXP } from '../functions/regexp/index.js';
import { clickhouse } from './dialects/clickhouse/dialect.js';
import { duckdb } from './dialects/duckdb.js';
import { addDialects } from './dialects/index.js';
import { postgres } from './dialects/postgres.js';

addDialects({ postgres, duckdb, clickhouse });
addFunctions(REGEXP);
