/** A server refuses a setting that it does not know, so a statement names only the settings that its SQL needs. */

import { findMarks } from './marks.js';
import { marked, type Sql } from './tree.js';

const SETTINGS = {
  /** Without it, a left join fills in zeros. */
  nullsInJoins: 'join_use_nulls = 1',
  /** Without it, the start of a period stays within the years 1970 to 2149. */
  wideDates: 'enable_extended_results_for_datetime_functions = 1',
  /** Without it, a real that is read from text may be off in its last digit. */
  exactReals: 'precise_float_parsing = 1',
  /** The default is 100. */
  deepSubqueries: 'max_subquery_depth = 1000',
};

export const EXACT_REALS = SETTINGS.exactReals;

export function needing(setting: keyof typeof SETTINGS | false, content: Sql): Sql {
  return setting ? marked(content, { setting: SETTINGS[setting] }) : content;
}

export function settingsFor(content: Sql): string[] {
  const needed = new Set(findMarks(content, 'setting'));
  return Object.values(SETTINGS).filter((setting) => needed.has(setting));
}
