select
  "region",
  "product",
  count(*) as "count"
from "sales"
group by "region", "product"
order by "sales"."region" collate "C", "sales"."product" collate "C";
