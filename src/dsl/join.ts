/** Chooses the plan of a join. A full join and an as-of join are built on the checks of the ordinary one. */

import { checkName, invalid } from '../common/arguments.js';
import { checkZone } from '../common/zones.js';
import { call } from '../functions/call.js';
import { callInZone } from '../functions/in-zone.js';
import { type Column, checkDistinctNames, findColumn, nameClaimer, namesOf, wrongType } from '../plan/columns.js';
import { composite } from '../plan/composite.js';
import { type Expression, literal, missing, reference } from '../plan/expressions.js';
import { flatten } from '../plan/flatten.js';
import { type JoinRequest, join, joinedColumns } from '../plan/join.js';
import { type AsOfJoinPlan, freeze, type JoinPlan, type JoinType, type Plan } from '../plan/nodes.js';
import { derive } from '../plan/shaping.js';
import { isNumeric, isTemporal, type ScalarType } from '../plan/types.js';

/** The zone is that on whose clock a date is compared with a timestamp. */
type AsOf = AsOfJoinPlan['asOf'] & { readonly timeZone?: string | undefined };

export interface AnyJoinRequest extends Omit<JoinRequest, 'type'> {
  readonly type?: JoinType | undefined;
  readonly asOf?: AsOf | undefined;
  readonly indicator?: unknown;
}

export function anyJoin(input: Plan, { type, asOf, indicator, ...asked }: AnyJoinRequest): Plan {
  if (indicator !== undefined && type !== 'full')
    throw invalid('Only a full join has an indicator. Set the type to full.');
  if (asOf) return asOfJoin(input, asked, asOf, type);
  return type === 'full' ? fullJoin(input, asked, indicator) : join(input, { ...asked, type });
}

function asOfJoin(input: Plan, asked: JoinRequest, { timeZone, ...asOf }: AsOf, given: JoinType | undefined): Plan {
  const [type, hasDefaultType] = [given ?? 'inner', given === undefined];
  if (type !== 'inner' && type !== 'left') throw invalid(`An as-of join is inner or left, not ${type}.`);
  if (asked.expect !== undefined)
    throw invalid(
      'An as-of join has at most one match for a row, so leave out expect. A left join shows rows with none.',
    );
  const times = [findColumn(input.columns, asOf.left), findColumn(asked.other.columns, asOf.right)] as const;
  const unordered = times.find((each) => !isTemporal(each.type) && !isNumeric(each.type));
  if (unordered) throw wrongType('An as-of join', 'dates, timestamps or numbers', unordered);
  const compared = call('gte', [reference(times[0]), reference(times[1])]);
  const condition = timeZone === undefined ? compared : callInZone(compared, checkZone(timeZone));
  const { other, keys, added, matchMissing, columns } = joinedColumns(input, { ...asked, type });
  return freeze({
    kind: 'asOfJoin',
    input,
    other,
    type,
    hasDefaultType,
    keys,
    asOf,
    condition,
    added,
    matchMissing,
    columns,
  });
}

/** A full join is a left join, followed by the other side's rows that an anti join keeps. */
function fullJoin(input: Plan, asked: JoinRequest, indicatorName: unknown): Plan {
  const left = join(input, { ...asked, type: 'left' });
  const { other, keys, added, expect, matchMissing } = left;
  const indicator = indicatorName === undefined ? undefined : checkName(indicatorName, 'column');
  const reversed = keys.map((key) => ({ left: key.right, right: key.left }));
  const unmatched = join(other, { other: input, type: 'anti', keys: reversed, matchMissing });
  const fromOther = left.columns.map((column) => {
    const source =
      keys.find((key) => key.left === column.name)?.right ?? added.find(({ as }) => as === column.name)?.column;
    const expression = source === undefined ? missingLike(column) : reference(findColumn(other.columns, source));
    return { name: column.name, expression };
  });
  const side = indicator === undefined ? [] : [{ name: indicator, expression: literal('right') }];
  const members = [
    indicator === undefined ? left : withIndicator(left, indicator),
    derive(unmatched, [...fromOther, ...side], { drops: namesOf(other.columns) }),
  ];
  const request = { step: 'fullJoin', keys, added, expect, matchMissing, indicator } as const;
  return composite(input, request, flatten(members), other);
}

/** A missing value fits any scale, so the column's decimals stay exact. */
function missingLike({ type, element }: Column): Expression {
  return { ...missing(type as ScalarType), ...(element && { element }), ...(type === 'real' && { scale: 0 }) };
}

/** Any column of the other side may be missing in a match, so that side gets one which never is. */
function withIndicator(left: JoinPlan, name: string): Plan {
  checkDistinctNames([...left.columns, { name, type: 'text', nullable: false }], 'Give the indicator another name.');
  const marker = nameClaimer([name, ...namesOf([...left.columns, ...left.other.columns])])('matched');
  const marked = join(left.input, {
    ...left,
    other: derive(left.other, [{ name: marker, expression: literal('both') }]),
    renames: new Map(left.added.map(({ column, as }) => [column, as])),
  });
  const expression = call('coalesce', [reference(findColumn(marked.columns, marker)), literal('left')]);
  return derive(marked, [{ name, expression }], { drops: [marker] });
}
