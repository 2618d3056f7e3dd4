select
  "product",
  max(case when "from_last" = 1 then "price" end) as "latest"
from (
  select
    "product",
    "price",
    row_number() over (
      partition by "product" order by case when "price" is not null then "day" end desc nulls last, "row_order" desc
    ) as "from_last"
  from (
    select
      "day",
      "product",
      "price",
      row_number() over () as "row_order"
    from "sales"
  ) as "numbered"
) as "ranked"
group by "product"
order by "product";
