with "derived" as (
  select strftime(
    '%Y-%m-%dT%H:%M:%S' || iif(substr("at", 12) glob '*[Zz+-]*', '.000Z', ''),
    unixepoch("at") - (unixepoch("at") + 70000070400) % 86400, 'unixepoch'
  ) as "window"
  from "visits"
),
"derived_2" as (
  select coalesce(
    (
      strftime(
        iif(substr("derived"."window", 11, 1) = ' ', '%F %T', '%FT%T'), substr("derived"."window", 1, 19),
        "series"."column1" || ' seconds'
      ) || substr("derived"."window", 20)
    ),
    json_extract(
      '{}', 'date_add has left the years 0 to 9999' || substr("derived"."window" || "series"."column1", 1, 0)
    )
  ) as "window"
  from "derived"
  cross join (values (-86400), (0)) as "series"
)
select
  min("window") as "window",
  count(*) as "count"
from "derived_2"
group by (unixepoch("window") + cast('0' || substr("window", 20) as real))
order by (unixepoch(min("derived_2"."window")) + cast('0' || substr(min("derived_2"."window"), 20) as real));
