/** Describes a pipeline's steps in the order in which they run, for `--explain`. */

import { aggregateCall } from '../aggregates/call.js';
import { combinerNamed } from '../aggregates/registry.js';
import { findColumn, namesOf } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import type { NamedMeasure, Ordering, Plan } from '../plan/nodes.js';
import { nodesOf } from '../plan/walk.js';
import { printExpression, printName } from '../syntax/print.js';

export function describeSteps(plan: Plan): string[] {
  const chain = [plan];
  for (let node = plan; 'input' in node; node = node.input) chain.push(node.input);
  return chain.reverse().map((step, index) => `${index + 1}. ${describe(step)}`);
}

const list = (names: readonly string[]): string => names.map(printName).join(', ');
const clause = (word: string, text: string): string => (text === '' ? '' : ` ${word} ${text}`);
const sortKeys = (by: readonly Ordering[]): string =>
  by.map(({ column, descending }) => `${printName(column)}${descending ? ' desc' : ''}`).join(', ');

function describe(step: Plan): string {
  switch (step.kind) {
    case 'table':
      return `read ${printName(step.name)}`;
    case 'filter':
      return `filter ${printExpression(step.condition)}`;
    case 'derive': {
      const formulas = step.derived.map(
        ({ name, expression }) => `${printName(name)} = ${printExpression(expression)}`,
      );
      return `derive ${formulas.join(', ')}${clause('within', list(step.within))}${clause('along', sortKeys(step.along))}`;
    }
    case 'aggregate': {
      const measures = step.measures.map(
        (each) => `${printName(each.name)} = ${printExpression(callOf(each, step.input))}`,
      );
      return `aggregate${clause('by', list(step.keys))}${step.groupingSets ? ' with totals' : ''}${measures.length > 0 ? ':' : ''} ${measures.join(', ')}`.trim();
    }
    case 'join':
    case 'asOfJoin': {
      const keys = step.keys.map(({ left, right }) => `${printName(left)} = ${printName(right)}`).join(' and ');
      const tables = nodesOf(step.other).flatMap((node) => (node.kind === 'table' ? node.name : []));
      const asOf = step.kind === 'asOfJoin' ? `${printName(step.asOf.left)} = ${printName(step.asOf.right)}` : '';
      return `${step.type} join${clause('with', list(tables))}${clause('on', keys)}${clause('as of', asOf)}`;
    }
    case 'explode':
      return `explode ${printName(step.column)}`;
    case 'select':
      return `select ${list(namesOf(step.columns))}`;
    case 'orderBy':
      return `sort by ${sortKeys(step.by)}`;
    case 'limit':
      return `limit ${step.count}${clause('within', list(step.within))}`;
    case 'offset':
      return `offset ${step.count}`;
    case 'composite':
      return step.request.step.replace(/[A-Z]/g, ' $&').toLowerCase();
    default:
      return step.kind;
  }
}

function callOf({ combiner, columns, where, oncePer, options, fn }: NamedMeasure, input: Plan): Expression {
  const column = (name: string): Expression => reference(findColumn(input.columns, name));
  const operands = {
    inputs: columns.map(column),
    where: where === undefined ? undefined : column(where),
    oncePer: oncePer?.map(column),
  };
  return aggregateCall({ combiner: combinerNamed(combiner), options, fn }, operands);
}
