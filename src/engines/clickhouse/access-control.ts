/**
 * ClickHouse ties grants and row policies to a table's name, so they hold for its replacement. But a policy that does
 * not fit the new columns would fail every query of its users.
 */

import { hasCode } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import { accessWouldBeLost, type Driver, quoted } from '../external/driver.js';
import { isDenial, isUnknownTable } from './errors.js';
import { whereTable } from './schema.js';

export const keepingAccess: Driver['keepingAccess'] = async (session, { name, place, stage }, replace) => {
  const sql = `select short_name, select_filter from system.row_policies ${whereTable(place, 'table')} and select_filter != ''`;
  // An old server has no policies, and not every user may list them.
  const policies = await session
    .all({ sql })
    .catch((error) => (isDenial(error) || isUnknownTable(error) ? [] : Promise.reject(error)));
  const [staged, alias] = [stage, place.name].map((each) => quoted({ dialect: clickhouse }, each));
  for (const [policy, filter] of policies) {
    await session.all({ sql: `select 1 from ${staged} as ${alias} where ${filter} limit 1` }).catch((error) => {
      if (!hasCode(error, 'ENGINE_ERROR')) throw error;
      if (!isDenial(error)) throw accessWouldBeLost(name, `its row policy ${quote(policy)}`, error.message);
    });
  }
  await replace();
};
