/** Other tools' names for each flag. Commander's own suggestions go by spelling, and offer --save for --avg. */
const FLAGS: Readonly<Record<string, readonly string[]>> = {
  '--mean': ['avg', 'average'],
  '--stddev': ['std', 'sd', 'stdev'],
  '--variance': ['var'],
  '--sum': ['total'],
  '--by': ['group', 'group-by', 'groupby', 'key', 'distinct', 'unique'],
  '--count-distinct': ['nunique', 'distinct-count'],
  '--where': ['filter'],
  '--sort': ['order', 'order-by', 'orderby', 'sort-by', 'desc'],
  '--limit': ['head', 'first', 'take'],
  '--derive': ['mutate', 'add', 'compute'],
  '--within': ['partition', 'partition-by', 'over', 'per'],
  '--unpivot': ['melt'],
  '--time-zone': ['tz', 'zone'],
  "--agg 'p90 = quantile(x, 0.9)'": ['quantile', 'percentile'],
  "--agg 'r = corr(x, y)'": ['corr', 'correlation'],
};

/** Returns Commander's message, with a better suggestion if there is one. */
export function withFlagSuggestion(message: string, flags: readonly (string | undefined)[]): string {
  const [line, typed = ''] = /^error: unknown option '--([\w-]+)[^\n]*/.exec(message) ?? [];
  const meant = Object.keys(FLAGS).find((flag) => FLAGS[flag]?.includes(typed.toLowerCase()));
  return meant && flags.includes(meant.split(' ')[0]) ? `${line}\n(Did you mean ${meant}?)\n` : message;
}
