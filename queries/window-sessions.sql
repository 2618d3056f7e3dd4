with "windowed" as (
  select
    "at",
    "user",
    case when round((julianday("at") - julianday(lag("at") over (partition by "user" order by "at"))) * 86400, 3) < 1800 then null else "at" end as "session"
  from "visits"
),
"derived" as (
  select
    "user",
    max("session") over (partition by "user" order by "at") as "window"
  from "windowed"
)
select
  "user",
  "window",
  count(*) as "count"
from "derived"
group by "user", "window"
order by "user", "window";
