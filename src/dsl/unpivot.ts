import { checkName, checkOptions, invalid, nameList } from '../common/arguments.js';
import { at } from '../common/errors.js';
import { call } from '../functions/call.js';
import { checkDistinctNames, findColumn, nameClaimer, namesOf } from '../plan/columns.js';
import { composite } from '../plan/composite.js';
import { type Expression, literal, reference } from '../plan/expressions.js';
import type { Plan, UnpivotRequest } from '../plan/nodes.js';
import type { BadKey, Collision, IfKnown, Mixes, NameOf, Names, Plain, TypeOfColumn, Widest } from '../plan/schema.js';
import { derive, repeat } from '../plan/shaping.js';
import { makeTransform, type Transform } from '../plan/transform.js';

type Unpivoted<S, Column extends string, Name extends string, Value extends string> = IfKnown<
  NameOf<S> | Column | Name | Value,
  Plain<Omit<S, Column> & { [N in Name]: 'text' } & { [V in Value]: Widest<TypeOfColumn<S, Column>> }>
>;

export interface Unpivoting<Column extends string, Name extends string, Value extends string> extends Transform {
  readonly '~output': Unpivoted<this['~input'], Column, Name, Value>;
  readonly '~problem': IfKnown<
    NameOf<this['~input']> | Column | Name | Value,
    | BadKey<this['~input'], Column>
    | Collision<Exclude<keyof this['~input'], Column>, Name | Value, 'Rename it with { name } or { value }'>
    | (true extends Mixes<TypeOfColumn<this['~input'], Column>> ? 'Unpivot needs columns of one type' : never),
    never
  >;
}

export function unpivot(input: Plan, asked: UnpivotRequest): Plan {
  const { columns, name = 'name', value = 'value' } = asked;
  if (columns.length === 0) throw invalid('Unpivot needs at least one column.');
  const stacked = columns.map((each) => findColumn(input.columns, each));
  const kept = input.columns.filter((each) => !stacked.includes(each));
  const added = [name, value].map(
    (each) => ({ name: checkName(each, 'column'), type: 'text', nullable: false }) as const,
  );
  checkDistinctNames([...kept, ...added], "Rename Unpivot's with { name } or { value }.");

  const copy = nameClaimer([...namesOf(input.columns), name, value])('copy');
  const copies = repeat(input, { from: 1, to: columns.length, by: 1, as: copy });
  // Every copy selects one of the choices, so the result is nullable only if a choice is.
  const chosen = (choices: readonly Expression[]): Expression => ({
    ...call('choose', [reference(findColumn(copies.columns, copy)), ...choices]),
    nullable: choices.some(({ nullable }) => nullable),
  });
  const derived = [
    { name, expression: chosen(columns.map((each) => literal(each))) },
    { name: value, expression: at('Unpivot', () => chosen(stacked.map(reference))) },
  ];
  return composite(input, asked, derive(copies, derived, { drops: [...columns, copy] }));
}

/**
 * Turns columns into rows: each row comes once for each of them, with that column's `name` and `value`.
 *
 * @example
 * budget.apply(Unpivot.of(['jan', 'feb'], { name: 'month' })); // { team: string; month: string; value: number }
 */
export const Unpivot = {
  /**
   * Replaces these columns with two, `name` and `value`, and repeats each row once for each of them. The options rename
   * the two.
   *
   * @example
   * budget.apply(Unpivot.of(['jan', 'feb'], { name: 'month', value: 'amount' }));
   */
  of<const Column extends string, Name extends string = 'name', Value extends string = 'value'>(
    columns: Names<Column>,
    options?: { readonly name?: Name; readonly value?: Value },
  ): Unpivoting<Column, Name, Value> {
    const { name, value }: Partial<UnpivotRequest> = checkOptions(options, ['name', 'value']);
    const asked = { step: 'unpivot', columns: nameList(columns), name, value } as const;
    return makeTransform((input) => unpivot(input, asked));
  },
};
