with "derived" as (
  select
    "total",
    date("placed", 'start of month') as "month"
  from "orders"
  where "placed" >= ?
    and "placed" < ?
)
select
  "month",
  (round(sum("total") * 100) / 100) as "sum"
from "derived"
group by "month"
order by "month";
-- ?1 = '2024-02-01'
-- ?2 = '2024-04-01'
