/**
 * better-sqlite3 cannot interrupt a statement, so one that runs on a worker calls a function now and then, which throws.
 *
 * Before:  select sum(units) from sales
 * After:   select sum(units) from sales where iif(random() & 1023, 1, keyfold_goes_on())
 */

import { factRule } from '../fact-rule.js';

export const pollInterrupt = factRule({
  name: 'poll_interrupt',
  facts: ['interrupt'],
  detail: 'The statement checks now and then whether its signal has been aborted.',
  reason: 'the statement does not run on a worker, or cannot take long',
});
