with "derived" as (
  select (strftime('%FT%T', substr(strftime('%Y-%m-%dT%H:%M:%S' || iif("visits"."at" like '%Z', '.000Z', ''), unixepoch("visits"."at") - (unixepoch("visits"."at") + 70000070400) % 86400, 'unixepoch'), 1, 19), (((_keyfold_copies.key + 1) - cast(? as integer)) * cast(? as integer)) || ' seconds') || substr(strftime('%Y-%m-%dT%H:%M:%S' || iif("visits"."at" like '%Z', '.000Z', ''), unixepoch("visits"."at") - (unixepoch("visits"."at") + 70000070400) % 86400, 'unixepoch'), 20)) as "window"
  from "visits"
  cross join json_each('[0' || replace(hex(zeroblob(2 - 1)), '00', ',0') || ']') as _keyfold_copies
)
select
  "window",
  count(*) as "count"
from "derived"
group by "window"
order by "window";
-- ?1 = 2
-- ?2 = 86400
