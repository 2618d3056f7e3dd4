select
  "day",
  "region",
  "product",
  "units",
  "price",
  arrayMap(
    real -> if(isNaN(real), null, real + 0),
    [
      (toFloat64("units") - "units_mean") / case
        when abs("units_stddev") <= abs("units_mean") / 1e15 then 1 else "units_stddev"
      end
    ]
  )[1] as "norm_units"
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
    "units_mean",
    "units_stddev",
    ifNull("region", '') as "match"
  from (
    select
      "region",
      if(isNaN(avg(toFloat64("units"))), null, avg(toFloat64("units"))) as "units_mean",
      sqrt(
        case
          when min("units") < max("units")
            then if(isNaN(varPopStable(toFloat64("units"))), null, varPopStable(toFloat64("units")))
          when count("units") > 0 then 0.0
        end
      ) as "units_stddev"
    from "sales"
    group by "region"
  ) as "bounds"
) as "right_side" using ("match")
settings join_use_nulls = 1;
