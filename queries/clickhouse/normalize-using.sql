select
  "day",
  "region",
  "product",
  "units",
  "price",
  case
    when toFloat64("units" - "units_min") / coalesce(nullif("units_max" - "units_min", 0), 1) < 0 then 0
    when toFloat64("units" - "units_min") / coalesce(nullif("units_max" - "units_min", 0), 1) > 1 then 1
    else toFloat64("units" - "units_min") / coalesce(nullif("units_max" - "units_min", 0), 1)
  end as "norm_units"
from (
  select
    "day",
    "region",
    "product",
    "units",
    "price",
    ifNull("region", '') as "match"
  from (
    select
      "day",
      "region",
      "product",
      "units",
      "price"
    from "sales"
    where "day" >= {p1:Date32}
  ) as "filtered"
) as "left_side"
global all left join (
  select
    "units_min",
    "units_max",
    ifNull("region", '') as "match"
  from (
    select
      "region",
      min("units") as "units_min",
      max("units") as "units_max"
    from "sales"
    where "day" < {p2:Date32}
    group by "region"
  ) as "bounds"
) as "right_side" using ("match")
settings join_use_nulls = 1;
-- p1 = '2024-03-01'
-- p2 = '2024-03-01'
