with "selected" as (
  select
    "day",
    "price"
  from "sales"
),
"bounds" as (
  select
    min("price") as "price_min",
    max("price") as "price_max"
  from "selected"
)
select
  "selected"."day",
  "selected"."price",
  case
    when least(
      "bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0, 1
    ) * 1e15 <= least(abs("bounds"."price_max"), 1.0)
      then ("selected"."price" - "bounds"."price_min")
    when "bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0 < 8e307
      then ("selected"."price" - "bounds"."price_min") / ("bounds"."price_max" - "bounds"."price_min")
    when "bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0 < cast('Infinity' as double precision)
      then ("selected"."price" / 2.0 - "bounds"."price_min" / 2.0) / (
        "bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0
      )
  end * cast($1 as double precision) + cast($2 as double precision) as "norm_price"
from "selected"
cross join "bounds";
-- $1 = 2
-- $2 = -1
