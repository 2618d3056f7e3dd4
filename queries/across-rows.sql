select
  "day",
  "region",
  "product",
  "units",
  "price",
  sum("units") over (partition by "region" order by "day", "rowid" rows unbounded preceding) as "so_far",
  lag("units") over (partition by "region" order by "day", "rowid") as "before"
from "sales"
order by "sales"."rowid";
