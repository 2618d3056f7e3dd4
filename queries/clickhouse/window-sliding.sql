select
  "window",
  toInt64(count(*)) as "count"
from (
  select addSeconds(toDateTime64(accurateCast(floor(toUnixTimestamp64Micro("at") / 1000000), 'Nullable(Int64)') - (accurateCast(floor(toUnixTimestamp64Micro("at") / 1000000), 'Nullable(Int64)') + 70000070400) % 86400, 6, 'UTC'), accurateCast(toInt128(accurateCast(toInt128(toInt64(_keyfold_copy)) - {p1:Int64}, 'Nullable(Int64)')) * {p2:Int64}, 'Nullable(Int64)')) as "window"
  from "visits"
  array join range(1, ifNull(2, 0) + 1) as _keyfold_copy
) as "derived"
group by "window"
order by "window";
-- p1 = 2
-- p2 = 86400
