with "bounds" as (
  select
    "region",
    min("units") as "units_min",
    max("units") as "units_max"
  from "sales"
  where "day" < cast($1 as date)
  group by "region"
),
"normalized" as (
  select
    "sales"."region",
    "sales"."units",
    cast("sales"."units" - "bounds"."units_min" as double precision)
      / coalesce(nullif("bounds"."units_max" - "bounds"."units_min", 0), 1) as "norm_units"
  from "sales"
  left join "bounds" on "sales"."region" is not distinct from "bounds"."region"
)
select
  "normalized"."units",
  cast("normalized"."norm_units" as double precision) * coalesce(
    nullif("bounds"."units_max" - "bounds"."units_min", 0), 1
  )
    + "bounds"."units_min" as "denorm_units"
from "normalized"
left join "bounds" on "normalized"."region" is not distinct from "bounds"."region";
-- $1 = '2024-03-01'
