/**
 * SQLite's `lower` and `upper` know only ASCII, and plain SQL for other letters is slow. On its own connections keyfold has
 * registered functions for them.
 *
 * Before:  select case when <name is ASCII> then lower(name) else (with recursive <each letter> ...) end
 * After:   select case when <name is ASCII> then lower(name) else keyfold_lower(name) end
 */

import { factRule } from '../fact-rule.js';

export const nativeFunctions = factRule({
  name: 'native_functions',
  facts: ['hasOwnFunctions'],
  detail: 'Functions that keyfold has registered change the case of letters.',
  reason: 'no function of the statement has a quicker form on this connection',
});
