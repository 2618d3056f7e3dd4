select
  "region",
  json_group_array("units") as "values"
from "sales"
group by "region"
order by "region";
