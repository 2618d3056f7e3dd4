select
  "region",
  "product",
  count(*) as "count"
from "sales"
group by "region", "product"
order by "region", "product";
