select
  "region",
  toInt64(count(*)) as "count"
from "sales"
group by "region"
order by "region";
