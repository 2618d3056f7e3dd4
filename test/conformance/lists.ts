import { describe, expect, test } from 'vitest';
import { Count, Create, Explode, GroupByKey, parseQuery, stringifyQuery } from '../../src/index.js';

export function lists({ run }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).map(Object.values);
  const texts = (...values) =>
    Create.of(
      values.map((value, id) => ({ id, value })),
      { id: 'integer', value: 'text?' },
    );

  describe('lists', () => {
    const parts = texts('b; a; b', '', null, '; "é\\\n😀; ', 'null').derive((c) => ({ value: c.value.split('; ') }));

    test('split makes a list, and length counts its items', async () => {
      expect(await cells(parts.derive('n = length(value)').select('value', 'n'))).toEqual([
        [['b', 'a', 'b'], 3],
        [[], 0],
        [null, null],
        [['', '"é\\\n😀', ''], 3],
        [['null'], 1],
      ]);
    });

    test('Explode gives the items in order, and none for an empty or missing list', async () => {
      const items = parts.apply(Explode.of('value'));
      expect((await cells(items)).flat()).toEqual([0, 'b', 0, 'a', 0, 'b', 3, '', 3, '"é\\\n😀', 3, '', 4, 'null']);
      expect(await cells(items.filter("value in ('a', 'b')").apply(Count.perKey('value')))).toEqual([
        ['a', 1],
        ['b', 2],
      ]);
    });

    test('text that holds JSON arrays has items too', async () => {
      const arrays = texts('["a",1,2.5,true,null,[3],{"k":"v"}]', ' []', '', null);
      const items = await cells(arrays.apply(Explode.of('value')).select('value'));
      expect(items.flat()).toEqual(['a', '1', '2.5', 'true', null, '[3]', '{"k":"v"}']);
      expect((await cells(arrays.derive('n = array_length(value)').select('n'))).flat()).toEqual([7, 0, null, null]);
    });

    test('lists within lists are exploded one after the other', async () => {
      const twice = texts('[[1,2],[],[3]]').apply(Explode.of('value')).apply(Explode.of('value'));
      expect((await cells(twice.select('value'))).flat()).toEqual(['1', '2', '3']);
    });

    test.each(['a;b', '{"a":1}', '7', '[1,'])('the text %s is no list', async (text) => {
      const error = { code: 'SCHEMA_MISMATCH', message: expect.stringMatching(/JSON/) };
      await expect(run(texts('[1]', text).apply(Explode.of('value')))).rejects.toMatchObject(error);
      await expect(run(texts('[1]', text).derive('n = array_length(value)'))).rejects.toMatchObject(error);
    });

    test.each([
      ['integer?', [3, null, -1]],
      ['bigint', [2n ** 62n + 1n]],
      ['real', [0.1, 2, 1e-7]],
      ['boolean', [true, false]],
      ['date', ['2024-02-29']],
      ['timestamp', ['2024-02-29T10:00:00.250Z']],
    ])('Explode undoes GroupByKey of %s', async (type, values) => {
      const rows = Create.of(
        values.map((value) => ({ key: 1, value })),
        { key: 'integer', value: type },
      );
      const items = rows.apply(GroupByKey.create()).apply(Explode.of('values'));
      expect(await cells(items.select('values'))).toEqual(values.map((value) => [value]));
    });
  });
}
