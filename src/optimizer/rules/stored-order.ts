/**
 * Gives unsorted rows, and rows that tie, the order in which the table stores them. Only the database knows whether there is
 * such an order: a view has none, and a table without row ids has its primary key.
 *
 * Before:  select * from sales order by units
 * After:   select * from sales order by units, rowid
 */

import { factRule } from '../fact-rule.js';

export const storedOrder = factRule({
  name: 'stored_order',
  facts: ['rowOrder'],
  detail: "Rows that no sort tells apart keep the table's stored order.",
  reason: 'no step reads rows in a stored order',
});
