import type { Combiner } from './combiner.js';

/** Every value of a group, missing ones too, in the input's order. */
export const list: Combiner = {
  label: 'GroupByKey',
  resultType: ({ type, nullable, element }) => ({
    type: 'list',
    nullable: false,
    element: { type, nullable, ...(element && { element }) },
  }),
  whenEmpty: 'value',
  sql: (value, context) => context.aggregates.list(value, context.inputOrder()),
};
