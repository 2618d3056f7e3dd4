import { invalid } from './arguments.js';
import { plural } from './wording.js';

/** Makes each method refuse more arguments than it declares, as in `a.and(b, c)`. `maxArguments` has the exceptions. */
export function refuseExtraArguments(methods: object, maxArguments: Readonly<Record<string, number>> = {}): void {
  for (const [name, { value: method }] of Object.entries(Object.getOwnPropertyDescriptors(methods))) {
    if (typeof method !== 'function' || name === 'constructor') continue;
    const count = maxArguments[name] ?? method.length;
    Object.defineProperty(methods, name, {
      value(this: unknown, ...args: unknown[]): unknown {
        if (args.length > count) throw invalid(`${name} takes ${plural(count, 'argument')}, not ${args.length}.`);
        return method.apply(this, args);
      },
    });
  }
}
