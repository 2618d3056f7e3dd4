with "windowed" as (
  select
    "at",
    "user",
    case
      when "at" < lag("at") over (partition by "user" order by "at") + interval '1800 seconds' then null else "at"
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
