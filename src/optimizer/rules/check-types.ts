/**
 * Makes the statement test the values that its tables do not guarantee. Without that, SQLite would add '12abc' to a sum as 12.
 *
 * Before:  select sum(units) from orders
 * After:   select sum(units) from orders where <units is an integer, or else fail with the column's name>
 */

import { factRule } from '../fact-rule.js';

export const checkTypes = factRule({
  name: 'check_types',
  facts: ['violationsOf'],
  detail: 'The statement tests each value whose declared type the table does not guarantee.',
  reason: 'the tables guarantee the declared types of all that is read',
});
