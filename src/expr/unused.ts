/** Keeps a list of the expressions that a callback builds, to see afterwards which of them it left out. */
import type { Expression } from '../plan/expressions.js';

export interface Trace {
  readonly built: Expression[];
  /** The position in `built` of an expression for which the callback gets null. */
  readonly withheld?: number | undefined;
}

/** Callbacks are synchronous, so one trace at a time is enough. */
let current: Trace | undefined;

/** Adds the expression to the trace, and tells whether the callback is to get null in its place. */
export function isWithheld(expression: Expression): boolean {
  return current !== undefined && current.built.push(expression) - 1 === current.withheld;
}

export function traced<Result>(trace: Trace, work: () => Result): Result {
  const outer = current;
  current = trace;
  try {
    return work();
  } finally {
    current = outer;
  }
}

/** Returns the expressions that are part of neither a kept expression nor one another. Columns are compared by name. */
export function leftOut(all: readonly Expression[], kept: readonly Expression[]): Expression[] {
  const identity = (node: Expression): unknown => (node.kind === 'column' ? node.name : node);
  const operandsOf = (node: Expression): readonly Expression[] => (node.kind === 'call' ? node.operands : []);
  const operands = new Set(all.flatMap(operandsOf));
  for (const node of operands) for (const inner of operandsOf(node)) operands.add(inner);
  const used = new Set([...kept, ...operands].map(identity));
  return all.filter((node) => !used.has(identity(node)) && used.add(identity(node)));
}
