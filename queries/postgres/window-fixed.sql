with "derived" as (
  select (
    timestamp '1970-01-01' + (
      cast(floor(extract(epoch from (to_timestamp(extract(epoch from "at")) at time zone 'UTC'))) as bigint)
        - (
          cast(
            floor(extract(epoch from (to_timestamp(extract(epoch from "at")) at time zone 'UTC'))) as bigint
          ) + 70000005600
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
