select
  "region",
  "product",
  toInt64(count(*)) as "count"
from "sales"
group by "region", "product"
order by "region", "product";
