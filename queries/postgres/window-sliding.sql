with "derived" as (
  select (timestamp '1970-01-01' + (cast(floor(extract(epoch from "visits"."at")) as bigint) - (cast(floor(extract(epoch from "visits"."at")) as bigint) + 70000070400) % 86400) * interval '1 second') + ((cast(_keyfold_copy as bigint) - cast($1 as bigint)) * cast($2 as bigint)) * interval '1 second' as "window"
  from "visits"
  cross join lateral generate_series(1, 2) as _keyfold_copies(_keyfold_copy)
)
select
  "window",
  count(*) as "count"
from "derived"
group by "window"
order by "window";
-- $1 = 2
-- $2 = 86400
