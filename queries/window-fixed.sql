with "derived" as (
  select strftime('%Y-%m-%dT%H:%M:%S' || iif(substr("at", 12) glob '*[Zz+-]*', '.000Z', ''), unixepoch("at") - (unixepoch("at") + 70000005600) % 7200, 'unixepoch') as "window"
  from "visits"
)
select
  "window",
  count(*) as "count"
from "derived"
group by "window"
order by "window";
