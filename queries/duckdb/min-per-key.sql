select
  "region",
  min("price") as "min"
from "sales"
group by "region"
order by "region";
