select
  "region",
  json_group_array("units" order by "rowid") as "values"
from "sales"
group by "region"
order by "region";
