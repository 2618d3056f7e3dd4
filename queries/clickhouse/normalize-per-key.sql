select
  "day",
  "region",
  "product",
  "units",
  "price",
  toFloat64("units" - "units_min") / coalesce(nullif("units_max" - "units_min", 0), 1) as "norm_units"
from (
  select
    "day",
    "region",
    "product",
    "units",
    "price",
    ifNull("region", '') as "match"
  from "sales"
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
    group by "region"
  ) as "bounds"
) as "right_side" using ("match")
settings join_use_nulls = 1;
