with "derived" as (
  select
    cast(date_trunc('month', cast("day" as timestamp)) as date) as "month",
    nullif("units" * "price", 'NaN') as "revenue"
  from "sales"
  where "price" >= cast($1 as double precision)
)
select
  "month",
  nullif(sum("revenue"), 'NaN') as "sum"
from "derived"
group by "month"
having nullif(sum("revenue"), 'NaN') > cast($2 as bigint)
order by "sum" desc nulls last, "month"
limit cast($3 as bigint);
-- $1 = 2
-- $2 = 100
-- $3 = 2
