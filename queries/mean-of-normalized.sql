with "bounds" as (
  select
    "region",
    min("units") as "units_min",
    max("units") as "units_max"
  from "sales"
  group by "region"
),
"normalized" as (
  select
    "sales"."product",
    cast("sales"."units" - "bounds"."units_min" as real) / coalesce(
      nullif("bounds"."units_max" - "bounds"."units_min", 0), 1
    ) as "norm_units"
  from "sales"
  left join "bounds" on "sales"."region" is "bounds"."region"
)
select
  "product",
  avg("norm_units") as "mean"
from "normalized"
group by "product"
order by "product";
