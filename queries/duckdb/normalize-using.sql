with "filtered" as (
  select
    "day",
    "region",
    "product",
    "units",
    "price"
  from "sales"
  where "day" >= cast($1 as date)
),
"bounds" as (
  select
    "region",
    min("units") as "units_min",
    max("units") as "units_max"
  from "sales"
  where "day" < cast($2 as date)
  group by "region"
)
select
  "filtered"."day",
  "filtered"."region",
  "filtered"."product",
  "filtered"."units",
  "filtered"."price",
  case
    when cast(
      "filtered"."units" - "bounds"."units_min" as double precision
    ) / coalesce(nullif("bounds"."units_max" - "bounds"."units_min", 0), 1) < 0
      then 0
    when cast(
      "filtered"."units" - "bounds"."units_min" as double precision
    ) / coalesce(nullif("bounds"."units_max" - "bounds"."units_min", 0), 1) > 1
      then 1
    else cast(
      "filtered"."units" - "bounds"."units_min" as double precision
    ) / coalesce(nullif("bounds"."units_max" - "bounds"."units_min", 0), 1)
  end as "norm_units"
from "filtered"
left join "bounds" on "filtered"."region" is not distinct from "bounds"."region";
-- $1 = '2024-03-01'
-- $2 = '2024-03-01'
