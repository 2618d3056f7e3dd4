with "ranked" as (
  select
    "product",
    "price",
    row_number() over (partition by "product" order by case when "price" is not null then "day" end desc nulls last, "rowid" desc) as "from_last"
  from "sales"
)
select
  "product",
  max(case when "from_last" = 1 then "price" end) as "latest"
from "ranked"
group by "product"
order by "product";
