/** Keeps a list of the expressions that a callback builds, to see afterwards which of them it left out. */
import type { Expression } from '../plan/expressions.js';

/** Callbacks are synchronous, so one list at a time is enough. */
let built: Expression[] | undefined;

export function noteBuilt(expression: Expression): void {
  built?.push(expression);
}

export function watchBuilding<Result>(work: () => Result): { result: Result; built: Expression[] } {
  const [outer, own] = [built, []];
  built = own;
  try {
    return { result: work(), built: own };
  } finally {
    built = outer;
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
