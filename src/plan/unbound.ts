import type { Parameter } from '../plan/expressions.js';
import { missingParameter } from '../plan/parameters.js';
import type { ScalarType } from '../plan/types.js';

/** Takes the place of a named parameter that has no value yet, among a statement's parameters. */
export class UnboundParameter {
  readonly name: string;
  readonly type: ScalarType;

  constructor({ name, type }: Parameter) {
    this.name = name;
    this.type = type;
  }
}

export function requireValues(parameters: readonly unknown[]): void {
  const unbound = parameters.find((parameter) => parameter instanceof UnboundParameter);
  if (unbound) throw missingParameter(unbound);
}
