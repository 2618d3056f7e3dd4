with "selected" as (
  select
    "day",
    "price",
    "rowid" as "row_order"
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
    when "bounds"."price_max" - "bounds"."price_min" < cast('Infinity' as double precision)
      then cast("selected"."price" - "bounds"."price_min" as double precision) / coalesce(nullif("bounds"."price_max" - "bounds"."price_min", 0), 1)
    when "bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0 < cast('Infinity' as double precision)
      then ("selected"."price" / 2.0 - "bounds"."price_min" / 2.0) / ("bounds"."price_max" / 2.0 - "bounds"."price_min" / 2.0)
  end * cast($1 as double precision) + cast($2 as double precision) as "norm_price"
from "selected"
cross join "bounds"
order by "selected"."row_order";
-- $1 = 2
-- $2 = -1
