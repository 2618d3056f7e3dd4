/** Whether any of the flags' values could name the column. It errs towards yes. */
export function mentionedIn(values: readonly (readonly string[] | undefined)[]): (column: string) => boolean {
  const text = values.flat().join('\n').normalize().toLowerCase();
  return (column) => /["`\]]/.test(column) || text.includes(column.normalize().toLowerCase());
}
