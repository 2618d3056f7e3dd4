select
  "region",
  sum("units") as "sum"
from "sales"
group by "region"
order by "region";
