select
  "region",
  if(isNaN(avg("price")), null, avg("price")) as "mean"
from "sales"
group by "region"
order by "region";
