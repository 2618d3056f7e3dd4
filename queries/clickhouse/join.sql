select
  "region",
  "sum",
  "goal",
  (sign(arrayMap(real -> if(isNaN(real), null, real + 0), [cast("sum" as Nullable(Float64)) / nullif("goal", 0)])[1]) * floor(abs(arrayMap(real -> if(isNaN(real), null, real + 0), [cast("sum" as Nullable(Float64)) / nullif("goal", 0)])[1]) * pow(10, {p1:Int64}) + 0.49999999999999994) / pow(10, {p2:Int64}) + 0) as "share"
from (
  select
    "region",
    "sum",
    ifNull("region", '') as "match"
  from (
    select
      "region",
      (sum("units") + throwIf(abs(sum(toFloat64("units")) - sum("units")) > 1e18)) as "sum"
    from "sales"
    group by "region"
  ) as "grouped"
) as "left_side"
global all left join (
  select
    "goal",
    ifNull("region", '') as "match"
  from "targets"
) as "right_side" using ("match")
order by "region"
settings join_use_nulls = 1, precise_float_parsing = 1;
-- p1 = 2
-- p2 = 2
