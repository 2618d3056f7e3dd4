/** No file that a command writes may be one that it uses in another way. */

import { escapeControls } from '../../common/wording.js';
import { databaseKind, withSidecars } from '../../files/databases.js';
import { identityOf } from '../../files/identity.js';
import { databaseFile } from '../databases.js';
import { type Io, note, UsageError } from '../io.js';

export interface PathFlags {
  readonly db?: string | undefined;
  readonly output?: string | undefined;
  readonly save?: string | undefined;
  readonly rejects?: string | undefined;
}

interface Use {
  readonly file: string | number | undefined;
  /** The file's name in messages. */
  readonly label: string;
  readonly isWritten: boolean;
}

/** `inputs` are the other files that the command reads, where `-` is standard input. */
export function checkPaths(flags: PathFlags, inputs: readonly string[], io: Io): void {
  const database = databaseFile(flags.db);
  const read = (path: string): Use =>
    path === '-'
      ? { file: io.stdin.fd, label: 'standard input', isWritten: false }
      : { file: path, label: escapeControls(path), isWritten: false };
  const written = (file: Use['file'], label: string): Use => ({ file, label: escapeControls(label), isWritten: true });
  const isPrinted = (flags.output ?? '-') === '-';
  const uses = [
    ...(database === undefined ? [] : withSidecars(database)).map((file) => written(file, `--db ${database}`)),
    ...inputs.map(read),
    written(flags.rejects, `--rejects ${flags.rejects}`),
    written(flags.save === '-' ? undefined : flags.save, `--save ${flags.save}`),
    isPrinted ? written(io.stdout.fd, 'standard output') : written(flags.output, `--output ${flags.output}`),
  ];

  const firstUses = new Map<string, Use>();
  for (const use of uses) {
    const identity = use.file === undefined ? undefined : identityOf(use.file);
    if (identity === undefined) continue;
    const first = firstUses.get(identity);
    if (!first) firstUses.set(identity, use);
    else if (use.isWritten || first.isWritten)
      throw new UsageError(
        `${first.label} and ${use.label} are the same file, and one would overwrite the other. Write to another file.`,
      );
    else note(io, `${use.label} is the same file as ${first.label}, so its rows are read twice.`);
  }
  for (const flag of ['output', 'save'] as const) {
    const path = flags[flag];
    if (path !== undefined && databaseKind(path))
      throw new UsageError(
        `--${flag} would overwrite the database ${escapeControls(path)}. To write a table, pass --db and --into.`,
      );
  }
}
