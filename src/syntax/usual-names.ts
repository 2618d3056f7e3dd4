/** Maps keyfold's form to the names that other tools use. A suggestion by spelling would offer `least` for `left`. */
const FORMS: Readonly<Record<string, string>> = {
  'month(x), week(x) and so on': 'date_trunc trunc_date start_of',
  'extract(weekday from x)': 'weekday dayofweek dow dayname',
  'extract(year from x), or month(x)': 'date_part datepart',
  "format_date(x, '%Y-%m')": 'strftime to_char date_format',
  'today()': 'now current_date curdate getdate',
  'regexp_matches(x, pattern)': 'regexp regex regexp_like regexp_contains rlike match matches',
  'regexp_extract(x, pattern, group)': 'regexp_substr',
  "date_diff('day', from, to)": 'datediff age',
  'substr(x, 1, 3), or substr(x, -3)': 'left right substring mid',
  'a || b': 'concat',
  'coalesce(a, b)': 'ifnull nvl isnull',
  'if(condition, a, b)': 'iif ifelse',
  'running(max(x)) or running(min(x))': 'cummax cummin running_max running_min',
  'moving(sum(x), 7)': 'moving_sum rolling_sum rolling',
  'running_sum(x)': 'cumsum',
  'moving_mean(x, 7)': 'moving_avg moving_average rolling_mean',
  'ln(x) or log10(x)': 'log',
  'a % b': 'mod',
  'quantile(x, 0.95)': 'percentile percentile_cont',
  'cast(x as date)': 'date to_date',
};

export function usualForm(name: string): string | undefined {
  return Object.keys(FORMS).find((form) => FORMS[form]?.split(' ').includes(name));
}
