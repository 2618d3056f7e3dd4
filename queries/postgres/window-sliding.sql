with "derived" as (
  select (
    timestamp '1970-01-01' + (
      cast(floor(extract(epoch from (to_timestamp(extract(epoch from "at")) at time zone 'UTC'))) as bigint)
        - (
          cast(
            floor(extract(epoch from (to_timestamp(extract(epoch from "at")) at time zone 'UTC'))) as bigint
          ) + 70000070400
        ) % 86400
    ) * interval '1 second'
  ) as "window"
  from "visits"
),
"derived_2" as (
  select "derived"."window" + "series"."number" * interval '1 second' as "window"
  from "derived"
  cross join lateral generate_series(-86400, 0, 86400) as "series"("number")
)
select
  "window",
  count(*) as "count"
from "derived_2"
group by "window"
order by "window";
