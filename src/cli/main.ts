import { CommanderError } from 'commander';
import { KeyfoldError, messageOf } from '../plan/errors.js';
import { CheckFailure, type Io, UsageError } from './io.js';
import { makeProgram } from './program.js';

const WRONG_USAGE: readonly KeyfoldError['code'][] = ['INVALID_ARGUMENT', 'INVALID_EXPRESSION', 'MISSING_PARAMETER'];

/** Returns the exit code: 0, 1 for a failure, 2 for wrong usage. */
export async function main(args: readonly string[], io: Io): Promise<number> {
  // A failed write also reaches the code that made it. Unheard here, it would crash the process.
  for (const stream of [io.stdout, io.stderr]) stream.on('error', () => {});
  try {
    await makeProgram(io).parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') return 0;
    const isExpected = error instanceof KeyfoldError || error instanceof UsageError || error instanceof CheckFailure;
    const details = io.env.KEYFOLD_DEBUG && error instanceof Error ? error.stack : undefined;
    const hint = isExpected ? '' : ' (This is unexpected. Set KEYFOLD_DEBUG=1 for a stack trace.)';
    io.stderr.write(`error: ${details ?? messageOf(error) + hint}\n`);
    return error instanceof UsageError || (error instanceof KeyfoldError && WRONG_USAGE.includes(error.code)) ? 2 : 1;
  }
}
