with "derived" as (
  select (
    timestamp '1970-01-01' + (
      cast(floor(extract(epoch from make_timestamp(epoch_us("at")))) as bigint) - (
        cast(floor(extract(epoch from make_timestamp(epoch_us("at")))) as bigint) + 70000005600
      ) % 7200
    ) * interval '1 second'
  ) as "window"
  from "visits"
)
select
  "window",
  count(*) as "count"
from "derived"
group by "window"
order by "window";
