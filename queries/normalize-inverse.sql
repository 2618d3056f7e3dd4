with "bounds" as (
  select
    "region",
    min("units") as "units_min",
    max("units") as "units_max"
  from "sales"
  where "day" < ?
  group by "region"
),
"normalized" as (
  select
    "sales"."region",
    "sales"."units",
    cast("sales"."units" - "bounds"."units_min" as real) / coalesce(
      nullif("bounds"."units_max" - "bounds"."units_min", 0), 1
    ) as "norm_units"
  from "sales"
  left join "bounds" on "sales"."region" is "bounds"."region"
)
select
  "normalized"."units",
  cast("normalized"."norm_units" as real) * coalesce(nullif("bounds"."units_max" - "bounds"."units_min", 0), 1)
    + "bounds"."units_min" as "denorm_units"
from "normalized"
left join "bounds" on "normalized"."region" is "bounds"."region";
-- ?1 = '2024-03-01'
