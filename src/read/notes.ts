/** A guess that was made while reading, or something that was left out. */
export interface Note {
  readonly kind:
    | 'encoding'
    | 'delimiter'
    | 'header'
    | 'rows'
    | 'sheet'
    | 'missing'
    | 'numbers'
    | 'dates'
    | 'text'
    | 'columns';
  readonly message: string;
  /** The file that it is about. */
  readonly source?: string;
  readonly column?: string;
}

interface Tally {
  count: number;
  readonly kind: Note['kind'];
  readonly describe: (count: number) => string;
}

export class Notes {
  readonly #source: string;
  readonly #entries = new Map<string, Tally & { column?: string }>();

  constructor(source: string) {
    this.#source = source;
  }

  add(kind: Note['kind'], message: string, column?: string): void {
    this.#entries.set(message, { count: 1, kind, describe: () => message, column });
  }

  /** One note for something that may happen on many rows. The first time words it. */
  tally(topic: string, kind: Note['kind'], describe: (count: number) => string): void {
    const entry = this.#entries.get(topic);
    if (entry) entry.count++;
    else this.#entries.set(topic, { count: 1, kind, describe });
  }

  list(): Note[] {
    return [...this.#entries.values()].map(({ kind, count, describe, column }) => ({
      kind,
      message: describe(count),
      source: this.#source,
      ...(column !== undefined && { column }),
    }));
  }
}
