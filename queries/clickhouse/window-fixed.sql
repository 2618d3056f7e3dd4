select
  "window",
  toInt64(count(*)) as "count"
from (
  select toDateTime64(
    accurateCast(floor(toUnixTimestamp64Micro(toTimeZone("at", 'UTC')) / 1000000), 'Nullable(Int64)')
      - (
        accurateCast(floor(toUnixTimestamp64Micro(toTimeZone("at", 'UTC')) / 1000000), 'Nullable(Int64)') + 70000005600
      ) % 7200,
    6, 'UTC'
  ) as "window"
  from "visits"
) as "derived"
group by "window"
order by "window";
