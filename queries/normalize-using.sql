with "filtered" as (
  select
    "day",
    "region",
    "product",
    "units",
    "price"
  from "sales"
  where "day" >= ?
),
"bounds" as (
  select
    "region",
    min("units") as "units_min",
    max("units") as "units_max"
  from "sales"
  where "day" < ?
  group by "region"
)
select
  "filtered"."day",
  "filtered"."region",
  "filtered"."product",
  "filtered"."units",
  "filtered"."price",
  min(
    max(
      cast("filtered"."units" - "bounds"."units_min" as real) / coalesce(
        nullif("bounds"."units_max" - "bounds"."units_min", 0), 1
      ),
      0.0
    ),
    1.0
  ) as "norm_units"
from "filtered"
left join "bounds" on "filtered"."region" is "bounds"."region";
-- ?1 = '2024-03-01'
-- ?2 = '2024-03-01'
