select
  "region",
  count(*) as "count"
from "sales"
group by "region"
order by "sales"."region" collate "C";
