select
  "region",
  avg("price") as "mean"
from "sales"
group by "region"
order by "region";
