/** Why an optimization does not apply. It is an ordinary outcome, and never an error. */
export interface Reason {
  readonly code: ReasonCode;
  /** A clause, such as "there are too many keys", or whole sentences. */
  readonly message: string;
  /** The aggregate that the reason is about, if it has no partial state. */
  readonly aggregate?: string | undefined;
}

export type ReasonCode =
  /** An option has turned it off. */
  | 'disabled'
  /** The plan has nothing that it would change. */
  | 'not_needed'
  /** The result cannot be computed from partial states, or a chunk at a time. */
  | 'needs_rows'
  /** The source lacks a key or a state that the aggregate needs. */
  | 'not_covered'
  /** The source may not agree with the table. */
  | 'stale'
  /** The plain statement is expected to be as quick. */
  | 'no_gain'
  | 'too_many_keys'
  /** A value, a sum or the statement is past what the optimization can hold exactly. */
  | 'out_of_range'
  /** The engine, the connection or the way in which the table is stored does not allow it. */
  | 'unsupported';

export class Declined {
  readonly reason: Reason;

  constructor(reason: Reason) {
    this.reason = reason;
  }
}

export function decline(code: ReasonCode, message: string, aggregate?: string): Declined {
  return new Declined({ code, message, aggregate });
}

export function asSentence({ message }: Reason): string {
  return message.charAt(0).toUpperCase() + message.slice(1) + (message.endsWith('.') ? '' : '.');
}

export const NEEDS_ROWS = decline('needs_rows', 'the result needs every row');
