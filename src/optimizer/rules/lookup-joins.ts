/**
 * A small table fits in a hash table. A file or a table's pages can look each row up there while they are read, and then aggregate
 * the joined rows as they would their own. The statement then has no join.
 *
 * Before:  select category, sum(units * (price - cost)) from lines join products using (sku) group by category
 * After:   select category, sum(margin_sum) from <states of lines, with products looked up, by category> group by category
 */

import { Declined, decline } from '../../common/reason.js';
import { quote, quoteAll } from '../../common/wording.js';
import { compile } from '../../compile/statement.js';
import { call } from '../../functions/call.js';
import { type Column, findColumn, nameClaimer, namesOf, type ScalarColumn } from '../../plan/columns.js';
import { type Expression, mapLeaves, reference } from '../../plan/expressions.js';
import { freeze, type JoinPlan, type Plan, type TablePlan } from '../../plan/nodes.js';
import { derive, filter, select } from '../../plan/shaping.js';
import { isScalar } from '../../plan/types.js';
import { requireValues } from '../../plan/unbound.js';
import { nodesOf } from '../../plan/walk.js';
import { canEvaluate, comparesInBlocks, formulaOf } from '../formulas.js';
import {
  type ChainStep,
  type JoinChain,
  namesMadeBy,
  namesReadByMeasure,
  pruned,
  replay,
  stepsOf,
} from '../join-chain.js';
import { type JoinedTable, type LookupJoin, lookupPosition } from '../joined-table.js';
import { type AggregateMatch, matchAggregates } from '../partial-aggregate.js';
import type { Rule, RuleContext } from '../rule.js';
import type { StateSource } from '../state-source.js';
import { joinStates, mayUseIndex, rewriteChains } from './aggregate-below-joins.js';
import { onStates, type Rewritten } from './partial-aggregation.js';

export const lookupJoins: Rule = {
  name: 'lookup_joins',
  apply: ({ plan }, context) => rewriteChains(plan, (chain) => lookUp(chain, context)),
};

const NO_SOURCE = decline(
  'no_gain',
  'only a large file, or the pages of a large table, can look rows up while they are read',
);

async function lookUp(chain: JoinChain, context: RuleContext): Promise<Rewritten | Declined> {
  const { aggregate, base } = chain;
  const nodes: Plan[] = [];
  for (let node = base; 'input' in node; node = node.input) nodes.unshift(node);
  const table = nodesOf(base)[0] as TablePlan;
  const before = stepsOf(nodes, aggregate);
  if (before instanceof Declined) return before;
  const wanted = [...aggregate.keys, ...aggregate.measures.flatMap(namesReadByMeasure)];
  const { steps } = pruned([...before, ...chain.steps], wanted);
  const claim = nameClaimer(namesOf(table.columns));
  const reused = [...before, ...steps.filter((step) => !before.includes(step))]
    .flatMap(namesMadeBy)
    .find((name) => claim(name) !== name);
  if (reused !== undefined) return decline('unsupported', `column ${quote(reused)} means two things on the way`);

  const position = lookupPosition(chain.position);
  const joins = steps.filter((step) => step.kind === 'join');
  const matchWith = (added: readonly Column[], lookups: readonly LookupJoin[]): AggregateMatch => {
    const joined: JoinedTable = freeze({ ...table, columns: [...table.columns, ...added], lookups });
    const input = steps.filter((step) => step.kind !== 'join').reduce(replay, joined);
    return { ...(matchAggregates({ ...aggregate, input })[0] as AggregateMatch), position };
  };
  const expected = matchWith(joins.flatMap(addedBy), []);
  const sources = await context.sourcesFor(expected);
  const source = sources.find((each) => each.readLookup && !each.check?.(expected));
  if (!source) return sources.length > 0 ? NO_SOURCE : { decisions: [] };
  const refusal = context.exclusionOf(source, position) ?? (await servedByRollup(chain, context));
  if (refusal) return refusal;
  if (await mayUseIndex({ table }, steps, context)) return decline('no_gain', 'an index may serve the join');

  const [added, lookups] = [[] as Column[], [] as LookupJoin[]];
  for (const join of joins) {
    const lookup = await lookupOf(join, keysOf(join, steps, [...table.columns, ...added]), source, context);
    if (lookup instanceof Declined) return lookup;
    added.push(...lookup.added);
    lookups.push(lookup);
  }
  const result = await onStates(matchWith(added, lookups), { ...context, sourcesFor: async () => [source] });
  const described = joins.map(({ keys }) => ({
    description: `Each row of ${quote(table.name)} is joined on ${quoteAll(keys.map(({ left }) => left))} through a hash table.`,
  }));
  return result.aggregate ? { ...result, decisions: [...described, ...result.decisions] } : result;
}

/** Stored states are better than any scan. */
async function servedByRollup(chain: JoinChain, context: RuleContext): Promise<Declined | undefined> {
  if (context.disabledRules.includes('aggregate_below_joins')) return undefined;
  const rollupsFor = async (match: AggregateMatch): Promise<StateSource[]> =>
    (await context.sourcesFor(match)).filter(({ kind }) => kind === 'rollup');
  const stored = await joinStates(chain, { ...context, sourcesFor: rollupsFor });
  return stored instanceof Declined || !stored.aggregate
    ? undefined
    : decline('no_gain', 'a rollup serves the aggregate');
}

function addedBy(join: JoinPlan): Column[] {
  return namesMadeBy(join).map((name) => findColumn(join.columns, name));
}

/** Writes a join's left keys in terms of the columns that a block has. */
function keysOf(join: JoinPlan, steps: readonly ChainStep[], columns: readonly Column[]): Expression[] {
  const defined = new Map<string, Expression>(columns.map((column) => [column.name, reference(column)]));
  const inlined = (expression: Expression): Expression =>
    mapLeaves(expression, (leaf) => (leaf.kind === 'column' && defined.get(leaf.name)) || leaf);
  for (const step of steps.slice(0, steps.indexOf(join)))
    if (step.kind === 'column') defined.set(step.name, inlined(step.expression));
  return join.keys.map(({ left }) => defined.get(left) as Expression);
}

/** Reads the other side's keys, and those of its columns that the query uses. */
async function lookupOf(
  join: JoinPlan,
  keys: readonly Expression[],
  source: StateSource,
  { metadata, fileOf }: RuleContext,
): Promise<LookupJoin | Declined> {
  const { other, matchMissing, expect } = join;
  const { compileOptions } = metadata;
  const nodes = nodesOf(other);
  // Other rules number the plan's aggregates, so none may leave it.
  if (!nodes.every(({ kind }) => ['table', 'values', 'filter', 'derive', 'select', 'orderBy', 'join'].includes(kind)))
    return decline('unsupported', 'the other side is more than rows of tables');
  const tables = nodes.filter((node) => node.kind === 'table');
  if (tables.some((table) => fileOf(table)?.isLoaded === false))
    return decline('unsupported', 'the other side is a file that has not been loaded');
  const theirs = join.keys.map(({ right }) => reference(findColumn(other.columns, right)));
  const isOwnOrder = tables.some((table) =>
    table.columns.some((column) => compileOptions.adapter?.(table, column).collation),
  );
  if (isOwnOrder || ![...keys, ...theirs].every(comparesInBlocks) || !keys.every(canEvaluate))
    return decline('unsupported', 'only SQLite can compare the keys');

  const read = [...theirs, ...join.added.map(({ column }) => reference(findColumn(other.columns, column)))];
  const claim = nameClaimer(namesOf(other.columns));
  const named = read.map((expression) => ({ name: claim(expression.name), expression }));
  const present = (matchMissing ? [] : theirs).map((key) => call('isNotNull', [key]));
  const statement = compile(select(derive(present.reduce(filter, other), named), namesOf(named)), {
    ...compileOptions,
    numberedAs: undefined,
  });
  requireValues(statement.parameters);
  const added = addedBy(join).map((column, index) => {
    const { scale, zoned } = statement.columns[keys.length + index] as Column;
    return { ...column, knownScale: scale, zoned, epoch: undefined, isUtc: undefined };
  });
  // A sum forgives a calculated real its last digit, and a block would not know that this one is.
  const isDerived = nodes.some(({ kind }) => kind === 'derive');
  const odd = added.find(
    ({ type, knownScale }) =>
      !isScalar(type) ||
      (type === 'timestamp' && statement.hasMixedTimes) ||
      (type === 'real' && knownScale === undefined && isDerived),
  );
  if (odd) return decline('unsupported', `a block cannot hold column ${quote(odd.name)}`);
  const isWholeTable = tables.length === 1 && !nodes.some(({ kind }) => kind === 'filter' || kind === 'join');
  const found = await (source as Required<StateSource>).readLookup({
    statement: { ...statement, hasArithmetic: isDerived },
    keys: keys.length,
    expectedRows: isWholeTable ? await metadata.unindexedRows?.(tables[0] as TablePlan, []) : undefined,
  });
  if (found instanceof Declined) return found;
  const formulas = keys.map(formulaOf);
  return { ...found, type: join.type as LookupJoin['type'], expect, keys: formulas, added: added as ScalarColumn[] };
}
