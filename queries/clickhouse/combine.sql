select
  "region",
  toInt64(count(*)) as "orders",
  toInt64(count(distinct "product")) as "products",
  min("units") as "least",
  max("units") as "most",
  accurateCast(toInt128(max("units")) - min("units"), 'Nullable(Int64)') as "spread"
from "sales"
group by "region"
order by "region";
