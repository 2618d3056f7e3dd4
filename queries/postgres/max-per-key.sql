select
  "region",
  "product",
  max("units") as "max"
from "sales"
group by "region", "product"
order by "sales"."region" collate "C", "sales"."product" collate "C";
