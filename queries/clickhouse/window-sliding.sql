select
  "window",
  toInt64(count(*)) as "count"
from (
  select addSeconds("derived"."window", _keyfold_number) as "window"
  from (
    select toDateTime64(
      accurateCast(floor(toUnixTimestamp64Micro(toTimeZone("at", 'UTC')) / 1000000), 'Nullable(Int64)')
        - (
          accurateCast(
            floor(toUnixTimestamp64Micro(toTimeZone("at", 'UTC')) / 1000000), 'Nullable(Int64)'
          ) + 70000070400
        ) % 86400,
      6, 'UTC'
    ) as "window"
    from "visits"
  ) as "derived"
  array join range(toInt64(-86400), ifNull(0, -86401) + 1, 86400) as _keyfold_number
) as "derived_2"
group by "window"
order by "window";
