/** The typed pipeline of each question. `questions.test.ts` compiles this file strictly, and runs it. */
import { Count, Explode, Fill, Max, Mean, Min, Sum, table, Unpivot, Window } from '../../../src/index.js';

const orders = table('orders', { day: 'date', customer: 'text', product: 'text', units: 'integer', amount: 'real?' });
const prices = table('prices', { product: 'text', valid_from: 'date', price: 'real' });
const budget = table('budget', {
  product: 'text',
  '2024-01': 'integer?',
  '2024-02': 'integer?',
  '2024-03': 'integer?',
  '2024-04': 'integer?',
});
const account = { id: 'integer', plan: 'text?', seats: 'integer?' } as const;
const quotes = table('quotes', { stock: 'text', day: 'date', close: 'real?' });
const events = table('events', { user: 'text', at: 'timestamp', event: 'text?' });
const tickets = table('tickets', {
  revision: 'integer',
  ticket: 'integer',
  updated: 'date',
  status: 'text?',
  tags: 'text?',
});

const monthly = orders.derive((c) => ({ month: c.day.bucket('month') }));
const spending = orders.combine('customer', (c) => ({ spend: Sum.of(c.amount) }));
const daily = events.derive((c) => ({ day: c.at.bucket('day') }));

export const PIPELINES = {
  lastYear: monthly
    .combine('month', (c) => ({ revenue: Sum.of(c.amount) }))
    .derive((c) => ({ last_year: c.revenue.lag('1 year') })),

  pareto: spending
    .orderBy('spend', 'desc')
    .derive((c) => ({ so_far: Sum.of(c.spend).running().dividedBy(Sum.of(c.spend).overall()) })),

  priceInForce: orders
    .join(prices, 'product', { asOf: { day: 'valid_from' }, type: 'left' })
    .combine('product', (c) => ({
      revenue: Sum.of(c.units.times(c.price)),
      unpriced: Count.of({ where: c.price.isNull() }),
    })),

  budget: budget
    .apply(Unpivot.of(['2024-01', '2024-02', '2024-03', '2024-04']))
    .derive((c) => ({ month: c.name.concat('-01').cast('date') }))
    .join(monthly, ['product', 'month'], { type: 'full' })
    .filter((c) => c.month.gte('2024-01-01').and(c.month.lt('2024-05-01')))
    .combine(['product', 'month'], (c) => ({ budget: Max.of(c.value), actual: Sum.of(c.amount).coalesce(0) })),

  reconciliation: table('before', account)
    .join(table('after', account), 'id', { type: 'full', indicator: 'side', as: { plan: 'plan_2', seats: 'seats_2' } })
    .filter((c) => c.side.ne('both').or(c.plan.isDistinctFrom(c.plan_2)).or(c.seats.isDistinctFrom(c.seats_2)))
    .derive((c) => ({ change: c.side.eq('left').ifElse('removed', c.side.eq('right').ifElse('added', 'changed')) }))
    .orderBy('id')
    .select('id', 'change'),

  drawdown: quotes
    .derive((c) => ({ peak: Max.of(c.close).running() }), { within: 'stock', along: 'day' })
    .combine('stock', (c) => ({ drawdown: Max.of(c.peak.minus(c.close).dividedBy(c.peak)) })),

  retention: events
    .derive((c) => ({ cohort: Min.of(c.at).overall().bucket('month') }), { within: 'user' })
    .derive((c) => ({ age: c.cohort.dateDiff('month', c.at) }))
    .combine(['cohort', 'age'], (c) => ({ users: Count.distinct(c.user) }))
    .derive((c) => ({ retained: c.users.dividedBy(Max.of(c.users).overall()) }), { within: 'cohort' }),

  funnel: events
    .derive(
      (c) => {
        const viewed = Min.of(c.at, { where: c.event.eq('view') }).overall();
        const carted = Min.of(c.at, { where: c.event.eq('cart').and(c.at.gt(viewed)) }).overall();
        return { viewed, carted };
      },
      { within: 'user' },
    )
    .combine([], (c) => ({
      views: Count.distinct(c.user, { where: c.viewed.isNotNull() }),
      carts: Count.distinct(c.user, { where: c.carted.isNotNull() }),
      buys: Count.distinct(c.user, { where: c.event.eq('buy').and(c.at.gt(c.carted)) }),
    })),

  trailingWeek: daily
    .derive((c) => ({ users: Count.distinct(c.user).moving('7 days') }), { along: 'day' })
    .apply(Max.perKey('day', 'users', { as: 'users' })),

  dailyUsers: daily
    .combine('day', (c) => ({ users: Count.distinct(c.user) }))
    .apply(Fill.gaps('day'))
    .derive((c) => ({ month: c.day.bucket('month') }))
    .apply(Mean.perKey('month', 'users', { as: 'users_mean' })),

  sessionLength: events
    .apply(Window.sessions('at', '30 minutes', { within: 'user' }))
    .combine(['user', 'window'], (c) => ({ minutes: Min.of(c.at).dateDiff('minute', Max.of(c.at)) }))
    .combine([], (c) => ({ count: Count.of(), minutes_mean: Mean.of(c.minutes) })),

  latestStatus: tickets
    .orderBy(['updated', 'revision'], 'desc')
    .limit(1, { within: 'ticket' })
    .apply(Count.perKey('status')),

  deciles: spending
    .derive((c) => ({ decile: c.spend.ntile(10) }))
    .combine('decile', (c) => ({ count: Count.of(), spend_sum: Sum.of(c.spend) })),

  tags: tickets
    .derive((c) => ({ tag: c.tags.split(';') }))
    .apply(Explode.of('tag'))
    .apply(Count.perKey('tag')),
};
