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
    when ("bounds"."price_max" - "bounds"."price_min") * 5e14 <= min(abs("bounds"."price_max"), 1.0)
      then ("selected"."price" - "bounds"."price_min")
    when "bounds"."price_max" - "bounds"."price_min" < 9e999
      then ("selected"."price" - "bounds"."price_min") / ("bounds"."price_max" - "bounds"."price_min")
    when "bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0 < 9e999
      then ("selected"."price" / 2.0 - "bounds"."price_min" / 2.0) / (
        "bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0
      )
  end * ? + ? as "norm_price"
from "selected"
cross join "bounds";
-- ?1 = 2
-- ?2 = -1
