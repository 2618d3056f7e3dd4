select
  "region",
  toJSONString(arrayMap(pair -> pair.2, arraySort(groupArrayIf(("row_order", toString("units")), 1)))) as "values"
from (
  select
    "region",
    "units",
    row_number() over () as "row_order"
  from "sales"
) as "numbered"
group by "region"
order by "region";
