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
  readonly #notes = new Map<string, Note>();
  readonly #tallies = new Map<string, Tally>();

  constructor(source: string) {
    this.#source = source;
  }

  add(kind: Note['kind'], message: string, column?: string): void {
    this.#notes.set(message, { kind, message, source: this.#source, ...(column !== undefined && { column }) });
  }

  /** Counts repeats of an event in one note. The first call supplies the description. */
  tally(topic: string, kind: Note['kind'], describe: (count: number) => string): void {
    const entry = this.#tallies.get(topic);
    if (entry) entry.count++;
    else this.#tallies.set(topic, { count: 1, kind, describe });
  }

  /** Tallies come last and are sorted by topic, because their order of arrival depends on how the file is split. */
  list(): Note[] {
    const tallies = [...this.#tallies].sort(([a], [b]) => (a < b ? -1 : 1));
    return [
      ...this.#notes.values(),
      ...tallies.map(([, { kind, count, describe }]) => ({ kind, message: describe(count), source: this.#source })),
    ];
  }
}
