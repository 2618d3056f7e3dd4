with "derived" as (
  select cast(
    date_trunc(
      'day',
      ((to_timestamp(extract(epoch from "at")) at time zone 'UTC') at time zone 'UTC' at time zone 'Europe/Berlin')
    ) as date
  ) as "day"
  from "visits"
)
select
  "day",
  count(*) as "count"
from "derived"
group by "day"
order by "day";
