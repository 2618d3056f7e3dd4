/** Seeded files with what makes everyday questions hard: months without rows, missing values and ties. */

let state = 27;
/** The Park-Miller generator. */
function below(limit) {
  state = (state * 48_271) % 2_147_483_647;
  return state % limit;
}
const oneOf = (choices) => choices[below(choices.length)];
const rarelyMissing = (value) => (below(9) === 0 ? '' : value);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const timeAt = (minutes) => new Date(Date.UTC(2023, 0, 1, 0, minutes)).toISOString().slice(0, 19);
const dayAt = (days) => timeAt(days * 1440).slice(0, 10);
const csv = (header, rows) => `${[header, ...rows].join('\n')}\n`;

const PRODUCTS = ['ink', 'pad', 'pen', 'tape'];
const MONTHS = ['2024-01', '2024-02', '2024-03', '2024-04'];
const accounts = times(60, (id) => [id, rarelyMissing(oneOf(['free', 'team'])), rarelyMissing(below(4))]);

export const FILES = {
  orders: csv(
    'id,day,customer,product,units,amount',
    times(400, (id) => [
      id,
      dayAt(below(540)),
      `c${10 + below(73)}`,
      oneOf(PRODUCTS),
      1 + below(4),
      rarelyMissing(12.5 * (1 + below(3))),
    ]).filter(([, day]) => !/^(2023-03|2023-09|2024-02)/.test(day)),
  ),
  // Some orders come before their product's first price, and tape has none.
  prices: csv(
    'product,valid_from,price',
    PRODUCTS.slice(0, 3)
      .flatMap((product) => times(12, (step) => [product, dayAt(20 + step * 40 + below(30)), (100 + below(400)) / 100]))
      .reverse(),
  ),
  budget: csv(
    `product,${MONTHS}`,
    ['glue', ...PRODUCTS.slice(1)].map((product, row) => [
      product,
      ...MONTHS.map((_, column) => (row === column ? '' : 50 * (1 + below(4)))),
    ]),
  ),
  before: csv('id,plan,seats', accounts.slice(0, 52)),
  after: csv(
    'id,plan,seats',
    accounts
      .slice(7)
      .map(([id, plan, seats]) => [id, below(5) ? plan : oneOf(['', 'team']), below(5) ? seats : oneOf(['', 1])])
      .reverse(),
  ),
  quotes: csv(
    'stock,day,close',
    times(240, (index) => [
      `s${index % 4}`,
      dayAt((index * 37) % 241),
      rarelyMissing(20 + below(10 + 15 * (index % 4)) / 2),
    ]),
  ),
  // Visits of a few events each, some at the same minute and some exactly half an hour apart.
  events: csv(
    'user,at,event',
    times(220, () => {
      const user = below(60);
      let minute = (user * 2 + below(70)) * 1440 + below(1440);
      return times(1 + below(4), () => {
        minute += oneOf([0, 5, 12, 30, 45]);
        return [`u${user}`, timeAt(minute), rarelyMissing(oneOf(['view', 'view', 'cart', 'buy']))];
      });
    })
      .flat()
      .filter(([, at]) => !at.startsWith('2023-03')),
  ),
  tickets: csv(
    'revision,ticket,updated,status,tags',
    times(200, (revision) => [
      revision,
      below(50),
      dayAt(below(6)),
      rarelyMissing(oneOf(['open', 'waiting', 'closed'])),
      ['billing', 'bug', 'login'].filter(() => below(2)).join(';'),
    ]),
  ),
};
