with "windowed" as (
  select
    (to_timestamp(extract(epoch from "at")) at time zone 'UTC') as "at",
    "user",
    case
      when (to_timestamp(extract(epoch from "at")) at time zone 'UTC')
        < lag((to_timestamp(extract(epoch from "at")) at time zone 'UTC')) over (
          partition by "user" order by (to_timestamp(extract(epoch from "at")) at time zone 'UTC')
        )
          + interval '1800 seconds'
        then null
      else (to_timestamp(extract(epoch from "at")) at time zone 'UTC')
    end as "start"
  from "visits"
),
"derived" as (
  select
    "user",
    max("start") over (partition by "user" order by "at") as "window"
  from "windowed"
)
select
  "user",
  "window",
  count(*) as "count"
from "derived"
group by "user", "window"
order by "derived"."user" collate "C", "window";
