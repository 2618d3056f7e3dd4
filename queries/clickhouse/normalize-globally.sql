select
  "day",
  "price",
  case
    when ("price_max" - "price_min") * 5e14 <= least(abs("price_max"), 1.0)
      then ("price" - "price_min")
    when "price_max" - "price_min" < inf
      then ("price" - "price_min") / ("price_max" - "price_min")
    when "price_max" / 2.0 - "price_min" / 2.0 < inf
      then ("price" / 2.0 - "price_min" / 2.0) / ("price_max" / 2.0 - "price_min" / 2.0)
  end * {p1:Float64} + {p2:Float64} as "norm_price"
from (
  select
    "day",
    "price"
  from (
    select
      "day",
      "price"
    from "sales"
  ) as "selected"
) as "left_side"
cross join (
  select
    "price_min",
    "price_max"
  from (
    select
      case when count(*) > 0 then min("price") end as "price_min",
      case when count(*) > 0 then max("price") end as "price_max"
    from (
      select
        "day",
        "price"
      from "sales"
    ) as "selected"
  ) as "bounds"
) as "right_side"
settings precise_float_parsing = 1;
-- p1 = 2
-- p2 = -1
