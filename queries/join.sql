with "grouped" as (
  select
    "region",
    sum("units") as "sum"
  from "sales"
  group by "region"
)
select
  "grouped"."region",
  "grouped"."sum",
  "targets"."goal",
  round(cast("grouped"."sum" as real) / "targets"."goal", ?) as "share"
from "grouped"
left join "targets" on "grouped"."region" is "targets"."region"
order by "grouped"."region", "targets"."rowid";
-- ?1 = 2
