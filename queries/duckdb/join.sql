with "grouped" as (
  select
    "region",
    cast(sum("units") as bigint) as "sum"
  from "sales"
  group by "region"
)
select
  "grouped"."region",
  "grouped"."sum",
  "targets"."goal",
  round(nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN'), cast(cast($1 as bigint) as integer)) as "share"
from "grouped"
left join "targets" on "grouped"."region" is not distinct from "targets"."region"
order by "grouped"."region", "targets"."rowid";
-- $1 = 2
