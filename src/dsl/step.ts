import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { declareColumns, findColumn } from '../plan/columns.js';
import type { BaseOf, Composite, IfKnown, NameOf, Plain, UnknownColumn } from '../plan/schema.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import { type ColumnType, formatType, parseType } from '../plan/types.js';
import { type AnyCollection, Collection, planOf } from './collection.js';

/** Inside a step, this stands for the input's other columns. If it reaches the result, so do they. */
export interface Others {
  readonly '~others': Composite<never>;
}

type StepOutput<Input, Needs, Made> = IfKnown<
  NameOf<Input> | NameOf<Made>,
  Plain<keyof Others extends keyof Made ? Omit<Input, keyof Needs | keyof Made> & Omit<Made, keyof Others> : Made>
>;

type StepProblem<Input, Needs, Name = keyof Needs> = Name extends keyof Input & keyof Needs & string
  ? [Input[Name]] extends [Needs[Name] | BaseOf<Needs[Name]>]
    ? never
    : `The step needs column '${Name}' to be ${Needs[Name] & string}`
  : UnknownColumn<Input, Name>;

export interface CustomStep<Needs, Made> extends Transform {
  readonly '~output': StepOutput<this['~input'], Needs, Made>;
  readonly '~problem': IfKnown<NameOf<this['~input']>, StepProblem<this['~input'], Needs>, never>;
}

/**
 * A transform of your own, for any collection that has certain columns. It keeps the others, unless it selects or
 * aggregates.
 *
 * @example
 * const withDay = Step.of({ at: 'timestamp' }, (rows) => rows.derive((c) => ({ day: c.at.bucket('day') })));
 * orders.apply(withDay).apply(Sum.perKey('day', 'total'));
 */
export const Step = {
  /**
   * Makes a reusable transform. `needs` declares the columns that it reads, and `build` adds its steps.
   *
   * @example
   * const onlyLarge = Step.of({ units: 'integer' }, (rows) => rows.filter((c) => c.units.gt(20)));
   * sales.apply(onlyLarge);
   */
  of<const Needs extends Record<string, ColumnType>, Made>(
    needs: Needs,
    build: (rows: Collection<Plain<Needs & Others>>) => AnyCollection<Made>,
  ): CustomStep<Needs, Made> {
    const needed = declareColumns(needs, parseType);
    if (typeof build !== 'function') throw invalid(`Step.of needs a function of the rows, not ${quote(build)}.`);
    return makeTransform((input) => {
      for (const column of needed) {
        const given = findColumn(input.columns, column.name);
        if (given.type === column.type && (column.nullable || !given.nullable)) continue;
        const problem = `The step needs column ${quote(column.name)} to be ${formatType(column)}, but it is ${formatType(given)}.`;
        throw new KeyfoldError('TYPE_MISMATCH', problem);
      }
      return planOf(build(new Collection(input)));
    });
  },
};
