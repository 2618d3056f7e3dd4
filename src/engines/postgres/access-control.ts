/**
 * PostgreSQL ties the owner, the grants and the row security to a table, and not to its name. A replacement is a new
 * table, so they are read as statements before the old one is dropped, and run on the new one in the same transaction.
 */

import { hasCode } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { postgres } from '../../compile/dialects/postgres.js';
import { accessWouldBeLost, type Driver, quoted } from '../external/driver.js';

const TARGET = 'with target as (select * from pg_class where oid = to_regclass($1))';

const roleName = (oid: string): string =>
  `case ${oid} when 0 then 'public' else quote_ident(pg_get_userbyid(${oid})) end`;

/** The owner comes first, since a change of owner rewrites the grants. */
const RULES = `${TARGET}
  select rule, cast(statement as text) from (
    select 1 as step, format('its owner %I', pg_get_userbyid(relowner)) as rule,
      format('alter table %s owner to %I', $1, pg_get_userbyid(relowner)) as statement
    from target
    union all select 2, 'its row security', format('alter table %s enable row level security', $1) from target where relrowsecurity
    union all select 2, 'its row security', format('alter table %s force row level security', $1) from target where relforcerowsecurity
    union all select 3, format('its policy %I', polname),
      format('create policy %I on %s as %s for %s to %s', polname, $1,
        case when polpermissive then 'permissive' else 'restrictive' end,
        case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
        (select string_agg(${roleName('role')}, ', ') from unnest(polroles) as role))
      || coalesce(' using (' || pg_get_expr(polqual, polrelid) || ')', '')
      || coalesce(' with check (' || pg_get_expr(polwithcheck, polrelid) || ')', '')
    from target join pg_policy on polrelid = target.oid
    union all select 4, format('its security label for %I', provider),
      format('security label for %I on %s is %L', provider, coalesce('column ' || $1 || '.' || quote_ident(attname), 'table ' || $1), label)
    from target join pg_seclabel on objoid = target.oid and classoid = 'pg_class'::regclass
    left join pg_attribute on attrelid = target.oid and attnum = objsubid
  ) as rules order by step`;

/** A grant by another role than the owner is made as that role, so that a revoke still cascades to it. */
const GRANTS = `${TARGET}, lists as (
    select null::name as name, coalesce(relacl, acldefault('r', relowner)) as list from target
    union all select attname, attacl from target join pg_attribute on attrelid = target.oid and not attisdropped
  )
  select ${roleName('grantee')} as grantee, pg_get_userbyid(nullif(grantor, relowner))::text as grantor,
    format('grant %s%s on %s to %s%s', privilege_type, ' (' || quote_ident(name) || ')', $1, ${roleName('grantee')},
      case when is_grantable then ' with grant option' end) as statement
  from target, lists, aclexplode(list) with ordinality as item
  order by grantor <> relowner, name nulls first, ordinality`;

/** The types are those that compare as the column does now. With any other, the same policy could pass other rows. */
const POLICY_MISMATCHES = `${TARGET}
  select format('its policy %I', polname) as rule, used.attname::text as name,
    format_type(used.atttypid, null) as was, format_type(staged.atttypid, null) as becomes
  from target
  join pg_policy on polrelid = target.oid
  join pg_depend on classid = 'pg_policy'::regclass and objid = pg_policy.oid
    and refclassid = 'pg_class'::regclass and refobjid = target.oid
  join pg_attribute used on used.attrelid = target.oid and used.attnum = refobjsubid
  left join pg_attribute staged on staged.attrelid = to_regclass($2) and staged.attname = used.attname
  where staged.atttypid is distinct from case used.atttypid::regtype
    when 'smallint'::regtype then 'bigint'::regtype when 'integer'::regtype then 'bigint'::regtype
    when 'varchar'::regtype then 'text'::regtype else used.atttypid::regtype end`;

export const keepingAccess: Driver['keepingAccess'] = async (session, { name, place, stage }, replace) => {
  const table = quoted({ dialect: postgres }, place);
  const read = (sql: string, ...more: string[]): Promise<unknown[][]> =>
    session.all({ sql, parameters: [table, ...more] });
  const setRole = (role: unknown): Promise<void> =>
    session.execute({ sql: "select set_config('role', $1, true)", parameters: [role] });
  const carryOver = (rule: unknown, work: Promise<void>): Promise<void> =>
    work.catch((error) => {
      if (!hasCode(error, 'ENGINE_ERROR')) throw error;
      throw accessWouldBeLost(name, String(rule), error.message);
    });

  await session.execute({ sql: `lock table ${table}` });
  const [mismatch] = await read(POLICY_MISMATCHES, quoted({ dialect: postgres }, stage));
  if (mismatch) {
    const [rule, column, was, becomes] = mismatch;
    const change = becomes === null ? 'the new rows lack' : `would change from ${was} to ${becomes}`;
    throw accessWouldBeLost(name, String(rule), `It reads the column ${quote(column)}, which ${change}.`);
  }
  const [rules, grants] = [await read(RULES), await read(GRANTS)];

  await replace();

  for (const [rule, statement] of rules) await carryOver(rule, session.execute({ sql: String(statement) }));
  // The new table has the default privileges, which may be wider than the old one's grants.
  const grantees = new Set((await read(GRANTS)).map(([grantee]) => grantee));
  if (grantees.size > 0) await session.execute({ sql: `revoke all on ${table} from ${[...grantees]}` });
  const [[ownRole] = []] = await session.all({ sql: "select current_setting('role')" });
  for (const [grantee, grantor, statement] of grants) {
    const rule = `its grant to ${grantee}`;
    if (grantor !== null) await carryOver(rule, setRole(grantor));
    await carryOver(rule, session.execute({ sql: String(statement) }));
    if (grantor !== null) await setRole(ownRole);
  }
  // PostgreSQL only warns of a grant that the role may not make.
  const made = new Set((await read(GRANTS)).map(String));
  const [grantee] = grants.find((grant) => !made.has(String(grant))) ?? [];
  if (grantee) throw accessWouldBeLost(name, `its grant to ${grantee}`, 'Its grantor may not make it again.');
};
