/** Builds a profile page: the statistics of `Describe`, and a small chart of each column's distribution. */

import { scaleLinear } from '#vendor/plotting';
import { aggregate, request } from '../aggregates/plan.js';
import { combinerNamed } from '../aggregates/registry.js';
import { millisecondsOf } from '../common/time.js';
import { grouped, plural } from '../common/wording.js';
import { describe } from '../dsl/describe.js';
import { call } from '../functions/call.js';
import { among, type Column, findColumn, freeName, namesOf } from '../plan/columns.js';
import { type Bucket, type Expression, literal, reference } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { derive, filter, limit, orderBy, select } from '../plan/shaping.js';
import { isNumeric, isTemporal, isWhole } from '../plan/types.js';
import { panelsOf } from './chart/panels.js';
import { svgOf } from './chart/svg.js';
import { headingsOf } from './headings.js';
import { type Markup, tag } from './markup.js';
import { pageOf, tableOf } from './page.js';

const [BINS, COMMONEST, CARD_WIDTH] = [20, 8, 340];
const DAYS_A_BUCKET: readonly (readonly [Bucket, number])[] = [
  ['minute', 1 / 1440],
  ['hour', 1 / 24],
  ['day', 1],
  ['week', 7],
  ['month', 30],
];
const MAX_BUCKETS = 100;

type Run = (plan: Plan) => Promise<unknown[][]>;

export async function profileOf(rows: Plan, by: readonly string[], title: string, run: Run): Promise<string> {
  const whole = describe(rows, { step: 'describe' });
  const found = await run(whole);
  const cards: Markup[] = [];
  let size = 0;
  for (const cells of found) {
    const facts = Object.fromEntries(namesOf(whole.columns).map((name, index) => [name, cells[index]]));
    const column = findColumn(rows.columns, String(facts.column));
    const [count, missing, distinct] = [Number(facts.count), Number(facts.missing), Number(facts.distinct)];
    size = count + missing;
    const spread = distributionOf(rows, column, String(facts.min), String(facts.max), distinct);
    const isCut = spread.kind === 'limit' && distinct > COMMONEST;
    const summary = `${column.type}, ${grouped(distinct)} distinct, ${grouped(missing)} missing`;
    const caption = tag('p', {}, isCut ? `${summary}. The ${COMMONEST} commonest:` : summary);
    const chart = count > 0 && svgOf(panelsOf(headingsOf(spread), await run(spread)), { width: CARD_WIDTH, title: '' });
    cards.push(tag('section', {}, tag('h2', {}, column.name), caption, chart));
  }
  const table = by.length > 0 ? describe(rows, { step: 'describe', by }) : whole;
  return pageOf(
    title,
    tag('h1', {}, title),
    tag('p', {}, `${plural(size, 'row')}, ${plural(found.length, 'column')}`),
    tag('div', { class: 'cards' }, cards),
    tag('h2', {}, 'Figures'),
    tableOf(headingsOf(table), table === whole ? found : await run(table)),
  );
}

/** Plans the counts by bin, by time bucket, or of the commonest values. */
function distributionOf(rows: Plan, column: Column, min: string, max: string, distinct: number): Plan {
  const [{ name, type }, value] = [column, reference(column)];
  const present = filter(select(rows, [name]), call('isNotNull', [value]));
  const counted = freeName('count', among([name]));
  const countBy = (expression: Expression): Plan =>
    aggregate(
      derive(present, [{ name, expression }]),
      [name],
      [{ ...request(combinerNamed('count'), []), name: counted }],
    );
  if (isTemporal(type) && distinct > 0) {
    const days = (millisecondsOf(max) - millisecondsOf(min)) / 86_400_000;
    const [bucket = 'year'] =
      DAYS_A_BUCKET.find(
        ([, length]) => days / length <= Math.min(MAX_BUCKETS, distinct / 2 + 3) && (length >= 1 || type !== 'date'),
      ) ?? [];
    return countBy(call(bucket, [value]));
  }
  const ends = [Number(min), Number(max)];
  const [first, second] =
    isNumeric(type) && distinct > COMMONEST && ends.every((end) => Math.abs(end) < 1e15)
      ? scaleLinear()
          .domain(ends)
          .ticks(Math.min(BINS, distinct / 2))
      : [];
  if (first !== undefined && second !== undefined) {
    const width = Number((second - first).toPrecision(1));
    return countBy(call('bin', [value, literal(isWhole(type) ? Math.ceil(width) : width)]));
  }
  const byCount = isNumeric(type) && distinct <= COMMONEST ? [] : [{ column: counted, descending: true }];
  return limit(orderBy(countBy(value), [...byCount, { column: name, descending: false }]), COMMONEST);
}
