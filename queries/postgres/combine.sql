select
  "region",
  count(*) as "orders",
  count(distinct "product") as "products",
  min("units") as "least",
  max("units") as "most",
  max("units") - min("units") as "spread"
from "sales"
group by "region"
order by "sales"."region" collate "C";
