import type { NumericType } from '../plan/types.js';
import { columnAggregate, type Globally, type PerKey, type Rules } from './aggregate.js';

type Spelled<R extends Rules, Label extends string, Result extends NumericType> = {
  accepts: Result extends 'real' ? NumericType : 'integer' | 'bigint';
  rule: `${Label} needs ${Result extends 'real' ? 'numbers' : 'whole numbers here'}`;
  result: Result;
  gives: R['gives'];
};

/** Beam's spellings, which fix the result's type: `integer`, `bigint` or `real`. The first two refuse a real column. */
export interface Spellings<R extends Rules, Name extends string> {
  readonly integersGlobally: Globally<Spelled<R, Capitalize<Name>, 'integer'>, Name>;
  readonly integersPerKey: PerKey<Spelled<R, Capitalize<Name>, 'integer'>, Name>;
  readonly longsGlobally: Globally<Spelled<R, Capitalize<Name>, 'bigint'>, Name>;
  readonly longsPerKey: PerKey<Spelled<R, Capitalize<Name>, 'bigint'>, Name>;
  readonly doublesGlobally: Globally<Spelled<R, Capitalize<Name>, 'real'>, Name>;
  readonly doublesPerKey: PerKey<Spelled<R, Capitalize<Name>, 'real'>, Name>;
}

export function spellings<R extends Rules, Name extends 'sum' | 'min' | 'max'>(name: Name): Spellings<R, Name> {
  const integers = columnAggregate<Spelled<R, Capitalize<Name>, 'integer'>, Name>(
    { combiner: name, cast: 'integer' },
    name,
  );
  const longs = columnAggregate<Spelled<R, Capitalize<Name>, 'bigint'>, Name>({ combiner: name, cast: 'bigint' }, name);
  const doubles = columnAggregate<Spelled<R, Capitalize<Name>, 'real'>, Name>({ combiner: name, cast: 'real' }, name);
  return {
    integersGlobally: integers.globally,
    integersPerKey: integers.perKey,
    longsGlobally: longs.globally,
    longsPerKey: longs.perKey,
    doublesGlobally: doubles.globally,
    doublesPerKey: doubles.perKey,
  };
}
