select
  "product",
  if(isNaN(avg("norm_units")), null, avg("norm_units")) as "mean"
from (
  select
    "product",
    toFloat64("units" - "units_min") / coalesce(nullif("units_max" - "units_min", 0), 1) as "norm_units"
  from (
    select
      "product",
      "units",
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
) as "normalized"
group by "product"
order by "product"
settings join_use_nulls = 1;
