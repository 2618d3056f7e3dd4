with "derived" as (
  select cast(
    date_trunc('day', (make_timestamp(epoch_us("at")) at time zone 'UTC' at time zone 'Europe/Berlin')) as date
  ) as "day"
  from "visits"
)
select
  "day",
  count(*) as "count"
from "derived"
group by "day"
order by "day";
