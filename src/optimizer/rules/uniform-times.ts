/**
 * SQLite holds times as text, in which one instant has many forms. Those that keyfold has ingested have only one, so their text
 * sorts and groups as the instants do.
 *
 * Before:  select substr(max(strftime('%FT%H:%M:%f', at) || at), 24) from visits
 * After:   select max(at) from visits
 */

import { factRule } from '../fact-rule.js';

export const uniformTimes = factRule({
  name: 'uniform_times',
  facts: ['hasUniformTimes'],
  detail: 'The times are all written in one form, so they sort and group as text.',
  reason: 'no times that keyfold has written are sorted or grouped',
});
