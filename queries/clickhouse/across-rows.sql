select
  "day",
  "region",
  "product",
  "units",
  "price",
  (
    sum("units") over (partition by "region" order by "day" rows unbounded preceding)
      + throwIf(
        abs(
          sum(toFloat64("units")) over (partition by "region" order by "day" rows unbounded preceding)
            - sum("units") over (partition by "region" order by "day" rows unbounded preceding)
        ) > 1e18
      )
  ) as "so_far",
  lag(toNullable("units")) over (partition by "region" order by "day") as "before"
from "sales";
