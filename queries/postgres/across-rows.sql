select
  "day",
  "region",
  "product",
  "units",
  "price",
  cast(sum("units") over (partition by "region" order by "day" rows unbounded preceding) as bigint) as "so_far",
  lag("units") over (partition by "region" order by "day") as "before"
from "sales";
