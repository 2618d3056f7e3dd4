select
  "region",
  (nullif(sum("price"), 'NaN') / count("price")) as "mean"
from "sales"
group by "region"
order by "sales"."region" collate "C";
