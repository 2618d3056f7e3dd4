with "derived" as (
  select
    date("day", 'start of month') as "month",
    "units" * "price" as "revenue"
  from "sales"
  where "price" >= ?
),
"grouped" as (
  select
    "month",
    max(
      case
        when abs(round("revenue" * 1e2) / 1e2 - "revenue") <= abs("revenue") * 1e-15 then 1e2
        when abs(round("revenue" * 1e4) / 1e4 - "revenue") <= abs("revenue") * 1e-15 then 1e4
        when abs(round("revenue" * 1e6) / 1e6 - "revenue") <= abs("revenue") * 1e-15 then 1e6
        when abs(round("revenue" * 1e9) / 1e9 - "revenue") <= abs("revenue") * 1e-15 then 1e9
        when abs(round("revenue" * 1e12) / 1e12 - "revenue") <= abs("revenue") * 1e-15 then 1e12
        when "revenue" is not null then 1e18
      end
    ) as "sum_scale",
    sum("revenue") as "sum_total"
  from "derived"
  group by "month"
),
"aggregated" as materialized (
  select
    "month",
    case
      when "sum_scale" < 1e18 and abs("sum_total") < 4e15 / "sum_scale"
        then round("sum_total" * "sum_scale") / "sum_scale" + 0
      else "sum_total"
    end as "sum"
  from "grouped"
)
select
  "month",
  "sum"
from "aggregated"
where "sum" > ?
order by "sum" desc nulls last, "month"
limit ?;
-- ?1 = 2
-- ?2 = 100
-- ?3 = 2
