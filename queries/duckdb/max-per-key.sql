select
  "region",
  "product",
  max("units") as "max"
from "sales"
group by "region", "product"
order by "region", "product";
