with "windowed" as (
  select
    "at",
    "user",
    case
      when round(
        (
          julianday("at") - julianday(
            lag("at") over (partition by "user" order by (unixepoch("at") + cast('0' || substr("at", 20) as real)))
          )
        ) * 86400,
        3
      ) < 1800
        then null
      else "at"
    end as "start"
  from "visits"
),
"derived" as (
  select
    "user",
    substr(
      max(strftime('%FT%H:%M:%f', "start") || "start") over (
        partition by "user" order by (unixepoch("at") + cast('0' || substr("at", 20) as real))
      ),
      24
    ) as "window"
  from "windowed"
)
select
  "user",
  min("window") as "window",
  count(*) as "count"
from "derived"
group by "user", (unixepoch("window") + cast('0' || substr("window", 20) as real))
order by "user", (unixepoch(min("derived"."window")) + cast('0' || substr(min("derived"."window"), 20) as real));
