select
  "user",
  "window",
  toInt64(count(*)) as "count"
from (
  select
    "user",
    max("start") over (partition by "user" order by "at") as "window"
  from (
    select
      "at",
      "user",
      case
        when "at" < addSeconds(lag(toNullable("at")) over (partition by "user" order by "at"), 1800) then null else "at"
      end as "start"
    from "visits"
  ) as "windowed"
) as "derived"
group by "user", "window"
order by "user", "window";
