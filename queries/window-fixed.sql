with "derived" as (
  select strftime(
    '%Y-%m-%dT%H:%M:%S' || iif(substr("at", 12) glob '*[Zz+-]*', '.000Z', ''),
    unixepoch("at") - (unixepoch("at") + 70000005600) % 7200, 'unixepoch'
  ) as "window"
  from "visits"
)
select
  min("window") as "window",
  count(*) as "count"
from "derived"
group by (unixepoch("window") + cast('0' || substr("window", 20) as real))
order by (unixepoch(min("derived"."window")) + cast('0' || substr(min("derived"."window"), 20) as real));
