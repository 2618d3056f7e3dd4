with "bounds" as (
  select
    "region",
    min("units") as "units_min",
    max("units") as "units_max"
  from "sales"
  group by "region"
)
select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  "sales"."units",
  "sales"."price",
  cast("sales"."units" - "bounds"."units_min" as double precision)
    / coalesce(nullif("bounds"."units_max" - "bounds"."units_min", 0), 1) as "norm_units"
from "sales"
left join "bounds" on "sales"."region" is not distinct from "bounds"."region";
