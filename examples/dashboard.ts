/** A shop's dashboard. Each measure is defined once, and is right in every tile. */
import { type Columns, Count, type Database, Sum, Top, table } from 'keyfold';

const orders = table('orders', {
  id: 'integer',
  buyer: 'text?',
  region: 'text',
  placed_at: 'timestamp',
  status: 'text',
  shipping: 'real',
});
const items = table('items', { id: 'integer', order_id: 'integer', product: 'text', units: 'integer', price: 'real' });
const refunds = table('refunds', { item_id: 'integer', amount: 'real' });

/** One row for each item of a paid order. An item may be refunded in parts, so those are added up first. */
const lines = items
  .join(orders, { order_id: 'id' }, { expect: 'one' })
  .join(refunds.apply(Sum.perKey('item_id', 'amount', { as: 'refunded' })), { id: 'item_id' }, { type: 'left' })
  .filter((c) => c.status.eq('paid'))
  .derive((c) => ({ month: c.placed_at.bucket('month') }));

const revenue = (c: Columns<{ units: 'integer'; price: 'real' }>) => Sum.of(c.units.times(c.price));

type Line = Columns<(typeof lines)['~schema']>;

// An order's shipping is repeated beside each of its items, and must count once.
const shipping = (c: Line) => Sum.of(c.shipping, { oncePer: c.order_id });

const measures = (c: Line) => ({
  revenue: revenue(c),
  orderValue: revenue(c).plus(shipping(c)).dividedBy(Count.distinct(c.order_id)),
  refundRate: Sum.of(c.refunded.coalesce(0)).dividedBy(revenue(c)),
  buyers: Count.distinct(c.buyer),
});

export async function dashboard(db: Database) {
  return {
    overall: await db.run(lines.combine([], measures)),
    byMonth: await db.run(lines.combine('month', measures)),
    byRegion: await db.run(lines.combine('region', measures, { totals: true })),
    topProducts: await db.run(
      lines.combine('product', measures).orderBy('revenue', 'desc').apply(Top.withOther(3, 'product')),
    ),
  };
}
