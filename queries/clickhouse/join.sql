select
  "region",
  "sum",
  "goal",
  case
    when abs("operand") < 1e12
      then sign("operand") * floor(
        abs("operand" * 1e2) + 0.5 + 5 * pow(10, floor(log10(abs("operand" * 1e2))) - 15)
      ) / 1e2 + 0
    when abs("operand") >= 9.007199254740992e+13 then "operand"
    else (sign("operand") * floor(abs("operand") * pow(10, 2) + 0.49999999999999994) / pow(10, 2) + 0)
  end as "share"
from (
  select
    "region",
    "sum",
    "goal",
    arrayMap(
      real -> if(isNaN(real), null, real + 0), [cast("sum" as Nullable(Float64)) / nullif("goal", 0)]
    )[1] as "operand"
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
) as "operands"
order by "region"
settings join_use_nulls = 1, precise_float_parsing = 1;
