select
  "region",
  cast(to_json(coalesce(list(cast("units" as text)), [])) as text) as "values"
from "sales"
group by "region"
order by "region";
