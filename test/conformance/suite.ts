import { acrossRows } from './across-rows.js';
import { randomChains } from './chains.js';
import { dateFunctions } from './date-functions.js';
import { decimals } from './decimals.js';
import { enums } from './enums.js';
import { expressions } from './expressions.js';
import { fillRange } from './fill-range.js';
import { frames } from './frames.js';
import { hints } from './hints.js';
import { joins } from './joins.js';
import { lists } from './lists.js';
import { meanings } from './meanings.js';
import { measures } from './measures.js';
import { money } from './money.js';
import { savedQueries } from './queries.js';
import { referenceExamples } from './reference.js';
import { regularExpressions } from './regexp.js';
import { reshaping } from './reshaping.js';
import { scopes } from './scopes.js';
import { statistics } from './statistics.js';
import { times } from './times.js';
import { totals } from './totals.js';
import { utcTimes } from './utc-times.js';

/** What every way of running a pipeline must agree on. `database` opens one with some options, for the length of a test. */
export function conformance(database, { runs, regexp = 'all', hasSmallStatements = false }) {
  const run = async (collection) => (await database()).run(collection);
  for (const part of [
    referenceExamples,
    meanings,
    measures,
    totals,
    fillRange,
    statistics,
    money,
    decimals,
    enums,
    expressions,
    acrossRows,
    frames,
    times,
    dateFunctions,
    regularExpressions,
    utcTimes,
    scopes,
    reshaping,
    hints,
    joins,
    lists,
    savedQueries,
    randomChains,
  ])
    part({ run, database, runs, regexp, hasSmallStatements });
}
