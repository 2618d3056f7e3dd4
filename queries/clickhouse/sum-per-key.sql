select
  "region",
  (sum("units") + throwIf(abs(sum(toFloat64("units")) - sum("units")) > 1e18)) as "sum"
from "sales"
group by "region"
order by "region";
