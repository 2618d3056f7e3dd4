with "windowed" as (
  select
    make_timestamp(epoch_us("at")) as "at",
    "user",
    case
      when make_timestamp(epoch_us("at"))
        < lag(make_timestamp(epoch_us("at"))) over (
          partition by "user" order by make_timestamp(epoch_us("at"))
        ) + interval '1800 seconds'
        then null
      else make_timestamp(epoch_us("at"))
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
order by "user", "window";
