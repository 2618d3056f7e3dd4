with "derived" as (
  select strftime('%Y-%m-%dT%H:%M:%S' || iif(substr("at", 12) glob '*[Zz+-]*', '.000Z', ''), unixepoch("at") - (unixepoch("at") + 70000070400) % 86400, 'unixepoch') as "window"
  from "visits"
),
"derived_2" as (
  select (strftime('%FT%T', substr("derived"."window", 1, 19), "series"."column1" || ' seconds') || substr("derived"."window", 20)) as "window"
  from "derived"
  cross join (values (-86400), (0)) as "series"
)
select
  "window",
  count(*) as "count"
from "derived_2"
group by "window"
order by "window";
