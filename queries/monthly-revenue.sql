with "derived" as (
  select
    date("day", 'start of month') as "month",
    "units" * "price" as "revenue"
  from "sales"
  where "price" >= ?
)
select
  "month",
  sum("revenue") as "sum"
from "derived"
group by "month"
having sum("revenue") > ?
order by "sum" desc nulls last, "month"
limit ?;
-- ?1 = 2
-- ?2 = 100
-- ?3 = 2
