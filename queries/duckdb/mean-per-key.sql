select
  "region",
  nullif(avg("price"), 'NaN') as "mean"
from "sales"
group by "region"
order by "region";
