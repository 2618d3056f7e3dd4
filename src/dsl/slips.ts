/** Slips that JavaScript accepts, and that would give a wrong answer in silence. */

import { invalid } from '../plan/arguments.js';
import { plural } from '../plan/wording.js';

/**
 * An expression is an object, so `a && b` is just `b`, and neither the compiler nor a proxy can tell.
 * The callback's text is searched for that slip alone. Nothing is ever built from it.
 */
export function refuseJavaScriptLogic(callback: unknown): void {
  const source = String(callback).replace(/(['"`])(?:\\.|(?!\1).)*\1|\/\/.*|\/\*[\s\S]*?\*\//g, '');
  const columns = /^(?:function\s*\w*\s*)?\(?\s*(\w+)/.exec(source)?.[1];
  const expression = `(?<![\\w.$])${columns}(?:\\.\\w+|\\[\\w*\\])(?:\\.\\w+\\((?:[^()]|\\([^()]*\\))*\\))+`;
  const operator = new RegExp(`${expression}\\s*(&&|\\|\\||\\?(?![.?]))`).exec(source)?.[1];
  if (operator)
    throw invalid(`JavaScript's ${operator} cannot work on an expression. Write a.and(b), a.or(b) or a.coalesce(b).`);
}

/** Makes each method refuse more arguments than it names, as in `a.and(b, c)`. `most` has the exceptions. */
export function refuseExtraArguments(methods: object, most: Readonly<Record<string, number>> = {}): void {
  for (const [name, { value: method }] of Object.entries(Object.getOwnPropertyDescriptors(methods))) {
    if (typeof method !== 'function' || name === 'constructor') continue;
    const count = most[name] ?? method.length;
    Object.defineProperty(methods, name, {
      value(this: unknown, ...args: unknown[]): unknown {
        if (args.length > count) throw invalid(`${name} takes ${plural(count, 'argument')}, not ${args.length}.`);
        return method.apply(this, args);
      },
    });
  }
}
