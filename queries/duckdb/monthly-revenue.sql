with "derived" as (
  select
    cast(date_trunc('month', cast("day" as timestamp)) as date) as "month",
    nullif("units" * "price", 'NaN') as "revenue"
  from "sales"
  where "price" >= cast($1 as double precision)
),
"grouped" as (
  select
    "month",
    max(
      case
        when abs(round("revenue" * 100) / 100 - "revenue") <= abs("revenue") * 1e-15 then 100
        when abs(round("revenue" * 10000) / 10000 - "revenue") <= abs("revenue") * 1e-15 then 10000
        when abs(round("revenue" * 1000000) / 1000000 - "revenue") <= abs("revenue") * 1e-15 then 1000000
        when abs(round("revenue" * 1000000000) / 1000000000 - "revenue") <= abs("revenue") * 1e-15 then 1000000000
        when abs(round("revenue" * 1000000000000) / 1000000000000 - "revenue") <= abs("revenue") * 1e-15
          then 1000000000000
        when "revenue" is not null then 1000000000000000000
      end
    ) as "sum_scale",
    fsum("revenue") as "sum_compensated",
    nullif(sum("revenue"), 'NaN') as "sum_total"
  from "derived"
  group by "month"
),
"aggregated" as materialized (
  select
    "month",
    case
      when "sum_scale" < 1e18 and abs("sum_compensated") < 4e15 / "sum_scale"
        then round("sum_compensated" * "sum_scale") / "sum_scale" + 0
      else "sum_total"
    end as "sum"
  from "grouped"
)
select
  "month",
  "sum"
from "aggregated"
where "sum" > cast($2 as bigint)
order by "sum" desc nulls last, "month"
limit cast($3 as bigint);
-- $1 = 2
-- $2 = 100
-- $3 = 2
