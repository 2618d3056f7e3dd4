import { CommanderError } from 'commander';
import { type ErrorCode, messageOf } from '../common/errors.js';
import type { Io } from './io.js';
import { makeProgram } from './options/program.js';

const EXPECTED = ['KeyfoldError', 'UsageError', 'CheckFailure'];
const WRONG_USAGE: string[] = ['INVALID_ARGUMENT', 'INVALID_EXPRESSION', 'MISSING_PARAMETER'] satisfies ErrorCode[];

/** Returns the exit code: 0, 1 for a failure, 2 for wrong usage. */
export async function main(args: readonly string[], io: Io): Promise<number> {
  // The code that made a failed write sees its error. Without a listener, the event would also crash the process.
  for (const stream of [io.stdout, io.stderr]) stream.on('error', () => {});
  try {
    await makeProgram(io).parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    // Errors are told apart by name, because the commands' bundle has its own copies of the classes.
    const { name, code, stack } = Object(error) as { name: string; code: string; stack?: string };
    if (code === 'EPIPE') return 0;
    const hint = EXPECTED.includes(name) ? '' : ' (This is unexpected. Set KEYFOLD_DEBUG=1 for a stack trace.)';
    io.stderr.write(`error: ${(io.env.KEYFOLD_DEBUG && stack) || messageOf(error) + hint}\n`);
    return name === 'UsageError' || WRONG_USAGE.includes(code) ? 2 : 1;
  }
}
