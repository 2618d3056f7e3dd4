/** Runs the callback of `filter`, `derive` or `combine`, and checks for expressions that JavaScript's own operators discarded. */
import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { Expr } from '../expr/expr.js';
import { leftOut, watchBuilding } from '../expr/unused.js';
import { type Column, findColumn } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import { printExpression } from '../syntax/print.js';
import { checkOperators } from './checks/operators.js';

/**
 * `read` extracts the expressions from the callback's result. A certain mistake throws, and a likely one is a warning.
 */
export function runCallback<Kept extends readonly { readonly name?: string; readonly expression?: Expression }[]>(
  step: string,
  callback: unknown,
  columns: readonly Column[],
  read: (returned: unknown) => Kept,
): { kept: Kept; warnings: string[] } {
  if (typeof callback !== 'function')
    throw invalid(
      `${step} needs a function of the columns${step === 'combine' ? '' : ', or text'}, not ${quote(callback)}.`,
    );
  const { result, built } = watchBuilding(() => callback(columnsProxy(columns)));
  const kept = read(result);
  const lost = leftOut(
    built,
    kept.flatMap(({ expression }) => expression ?? []),
  );
  const findings = checkOperators(callback, {
    columns,
    unused: new Set(lost.flatMap((node) => (node.kind === 'column' ? node.name : []))),
    isMethod: (name) => Object.hasOwn(Expr.prototype, name),
  });
  const certain = findings.find(({ isCertain }) => isCertain);
  if (certain) throw invalid(certain.message);

  const unused = lost.map(
    (node) =>
      `A ${step} callback built ${quote(printExpression(node))} and left it out. JavaScript's &&, ||, ? :, ! and === cannot work on expressions: write a.and(b), a.or(b), a.not() or a.eq(b).`,
  );
  return { kept, warnings: [...findings.map(({ message }) => message), ...unused] };
}

/**
 * Builds the `c` of `filter((c) => …)`. A proxy can suggest the column that was meant, where an object would give
 * undefined.
 */
function columnsProxy(columns: readonly Column[]): object {
  const read = (_target: object, name: string | symbol): unknown =>
    typeof name === 'string' ? new Expr(reference(findColumn(columns, name))) : undefined;
  return new Proxy({}, { get: read });
}
