select
  "day",
  "region",
  "product",
  "units",
  "price",
  cast(sum("units") over (partition by "region" order by "day", "ctid" rows unbounded preceding) as bigint) as "so_far",
  lag("units") over (partition by "region" order by "day", "ctid") as "before"
from "sales"
order by "sales"."ctid";
