import type { Io, Terminal } from '../io.js';

export interface TextStyle {
  /** A file or a pipe has no width to fit. */
  readonly width: number | undefined;
  bold(text: string): string;
  dim(text: string): string;
}

export function textStyleOf(terminal: Terminal | undefined, { env }: Io): TextStyle {
  const hasColour = Boolean(terminal?.isTTY) && !env.NO_COLOR && env.TERM !== 'dumb';
  const style =
    (code: number) =>
    (text: string): string =>
      hasColour ? `\x1b[${code}m${text}\x1b[0m` : text;
  return { width: terminal?.isTTY ? terminal.columns || 80 : undefined, bold: style(1), dim: style(2) };
}
