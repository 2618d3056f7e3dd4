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
  cast(round(cast(cast(nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN') as text) as numeric), cast(cast($1 as bigint) as integer)) as double precision) as "share"
from "grouped"
left join "targets" on "grouped"."region" = "targets"."region"
order by "grouped"."region" collate "C", "targets"."ctid";
-- $1 = 2
