import { describe, expect, test } from 'vitest';
import { Count, Create, Max, parseQuery, stringifyQuery, table } from '../../src/index.js';
import { fails } from '../support/fixtures.js';

const ODD = ["it's", 'a?b', '$1 {p1:String}', 'back\\slash', 'two\n  lines', 'é😀', '', 'NULL'];

export function enums({ database }) {
  const stored = async (values) => {
    const db = await database();
    const rows = values.map((status, id) => ({ id, status }));
    await db.save(Create.of(rows, { id: 'integer', status: 'text?' }), 'states', { mode: 'replace' });
    return db;
  };

  describe('enums', () => {
    test('hold any text', async () => {
      const db = await stored([...ODD, null]);
      const rows = table('states', { id: 'integer', status: [...ODD, null] }).orderBy('id');
      for (const query of [rows, parseQuery(stringifyQuery(rows))])
        expect((await db.run(query)).map(({ status }) => status)).toEqual([...ODD, null]);
      expect(await db.run(rows.filter((c) => c.status.in(["it's", ''])).select('id'))).toEqual([{ id: 0 }, { id: 6 }]);
    });

    test.each([
      ['Paid', '"Paid"'],
      ['NULL', '"NULL"'],
      ['', '""'],
      ['12', '"12"'],
      [null, 'null'],
    ])('a stored %j contradicts the declaration', async (value, shown) => {
      const db = await stored(['open', value, 'paid']);
      const rows = table('states', { id: 'integer', status: ['open', 'paid'] });
      const message = new RegExp(`"status" of table "states" is declared as an enum, but holds ${shown}\\. Add it`);
      const paid = rows.filter((c) => c.status.coalesce('paid').ne('open')).select('id');
      for (const query of [rows, paid, rows.apply(Count.perKey('status')), rows.apply(Max.globally('status'))])
        await fails(db.run(query), 'SCHEMA_MISMATCH', message);
      expect(await db.run(rows.filter((c) => c.id.eq(2)))).toEqual([{ id: 2, status: 'paid' }]);
    });
  });
}
