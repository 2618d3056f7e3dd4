select
  "region",
  cast(sum("units") as bigint) as "sum"
from "sales"
group by "region"
order by "region";
