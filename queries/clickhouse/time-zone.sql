select
  "day",
  toInt64(count(*)) as "count"
from (
  select toDate32(
    cast(
      substring(
        toString(cast(toString(toTimeZone("at", 'UTC'), 'Europe/Berlin') as Nullable(DateTime64(6, 'UTC')))), 1, 10
      ) as Nullable(Date32)
    )
  ) as "day"
  from "visits"
) as "derived"
group by "day"
order by "day";
