select
  "units",
  toFloat64("norm_units") * coalesce(nullif("units_max" - "units_min", 0), 1) + "units_min" as "denorm_units"
from (
  select
    "units",
    "norm_units",
    ifNull("region", '') as "match"
  from (
    select
      "region",
      "units",
      toFloat64("units" - "units_min") / coalesce(nullif("units_max" - "units_min", 0), 1) as "norm_units"
    from (
      select
        "region",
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
        where "day" < {p1:Date32}
        group by "region"
      ) as "bounds"
    ) as "right_side" using ("match")
  ) as "normalized"
) as "left_side_2"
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
) as "right_side_2" using ("match")
settings join_use_nulls = 1;
-- p1 = '2024-03-01'
-- p2 = '2024-03-01'
