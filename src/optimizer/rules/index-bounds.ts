/**
 * Adds conditions on stored values, which an index can serve and which spare most rows the parsing of a time.
 *
 * Before:  select * from visits order by <the instant of at> desc limit 10
 * After:   select * from visits where at >= <two days before the tenth by text> order by <the instant of at> desc limit 10
 */

import { factRule } from '../fact-rule.js';

export const indexBounds = factRule({
  name: 'index_bounds',
  facts: ['isIndexed'],
  detail: 'Times are first compared as they are stored, which an index can serve.',
  reason: 'no comparison or sort of times has a short cut',
});
