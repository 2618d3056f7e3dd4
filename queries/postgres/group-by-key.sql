select
  "region",
  cast(coalesce(json_agg(cast("units" as text)), '[]') as text) as "values"
from "sales"
group by "region"
order by "sales"."region" collate "C";
