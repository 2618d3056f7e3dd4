/**
 * Runs the callback of `filter`, `derive` or `combine`, and checks that JavaScript's own operators lost nothing in it.
 *
 * `a && b` gives `b`, and cannot be intercepted. It shows as a condition that was built and left out, but so does the
 * harmless `flag ? b : a`. To tell them apart, the callback is run again with null in place of `a`. If a condition that
 * is not in the result changes the result, then JavaScript tested it, in the callback or in any function that it calls.
 *
 * `a || b` never builds `b`, and so leaves no trace. A callback with `||` or `??` in its text is run again in the same
 * way, to see whether something new takes the place of `a`. That only warns, because `a` may be optional.
 */
import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { toExpr } from '../expr/expr.js';
import { leftOut, type Trace, traced } from '../expr/unused.js';
import { type Column, findColumn } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import { printExpression } from '../syntax/print.js';

type Results = readonly { readonly name?: string; readonly expression?: Expression }[];

/** Each rerun builds every expression again, so a callback with very many would take quadratic time. */
const MAX_RERUNS = 50;

const REMEDY =
  "JavaScript's &&, ||, ??, ? :, if, ! and === cannot work on expressions. Write a.and(b), a.or(b), a.coalesce(b), a.ifElse(b, c), a.not() or a.eq(b).";

/** The results of callbacks. One that ran inside another may have used an expression of the outer one. */
const RETURNED = new WeakSet<Expression>();

/**
 * `read` extracts the expressions from the callback's result. A certain mistake throws, and a likely one is a warning.
 */
export function runCallback<Kept extends Results>(
  step: string,
  callback: unknown,
  columns: readonly Column[],
  read: (returned: unknown) => Kept,
): { kept: Kept; warnings: string[] } {
  if (typeof callback !== 'function')
    throw invalid(
      `${step} needs a function of the columns${step === 'combine' ? '' : ', or text'}, not ${quote(callback)}.`,
    );
  const run = (trace: Trace): Kept => read(traced(trace, () => callback(columnsProxy(columns))));
  const built: Expression[] = [];
  const kept = run({ built });
  const results = kept.flatMap(({ expression }) => expression ?? []);
  for (const result of results) RETURNED.add(result);
  const lost = leftOut(built, results).filter((node) => !RETURNED.has(node));
  const text = String(callback);
  // `c[name]?.abs() ?? 0` only tells the compiler that the column exists.
  const mayFallBack = text.includes('||') || (text.includes('??') && !text.includes('?.'));
  const suspects = [
    ...lost.filter(({ type }) => type === 'boolean'),
    ...(mayFallBack ? built.filter((node) => (node.nullable || node.type === 'boolean') && !lost.includes(node)) : []),
  ].slice(0, MAX_RERUNS);
  const said = (node: Expression): string => quote(printExpression(node));
  const warnings = lost.map((node) => `A ${step} callback built ${said(node)} and left it out. ${REMEDY}`);
  if (suspects.length === 0) return { kept, warnings };

  const original = termsOf(kept);
  const rerun = (withheld?: number): string[] => {
    try {
      return termsOf(run({ built: [], withheld }));
    } catch (error) {
      // These two errors show that the null was passed on. Any other is the callback's own test that a value exists.
      return error instanceof KeyfoldError || error instanceof TypeError ? [] : original;
    }
  };
  const outcomes = suspects.map((node) => ({ node, terms: rerun(built.indexOf(node)) }));
  // A callback that gives another result each time proves nothing. This run also replaces any null that it has stored.
  if (String(rerun()) !== String(original)) return { kept, warnings };
  for (const { node, terms } of outcomes) {
    if (lost.includes(node) && String(terms) !== String(original))
      throw invalid(`A ${step} callback tested ${said(node)} in JavaScript, where it is always true. ${REMEDY}`);
    if (terms.some((term) => !original.includes(term)))
      warnings.push(`A ${step} callback has an alternative to ${said(node)} that is never used. ${REMEDY}`);
  }
  return { kept, warnings };
}

/** Lists the operators and the leaves of the results, in prefix order. */
function termsOf(results: Results): string[] {
  const terms = (node: Expression): string[] =>
    node.kind === 'call' ? [node.operator, ...node.operands.flatMap(terms)] : [printExpression(node)];
  return results.flatMap(({ name = '', expression }) => [name, ...(expression ? terms(expression) : [])]);
}

/**
 * Builds the `c` of `filter((c) => …)`. A proxy can suggest the column that was meant, where an object would give
 * undefined.
 */
function columnsProxy(columns: readonly Column[]): object {
  const read = (_target: object, name: string | symbol): unknown =>
    typeof name === 'string' ? toExpr(reference(findColumn(columns, name))) : undefined;
  return new Proxy({}, { get: read });
}
