select
  "day",
  "region",
  "product",
  "units",
  "price"
from (
  select
    "day",
    "region",
    "product",
    "units",
    "price",
    row_number() over (partition by "region" order by "price" desc) as "rank"
  from "sales"
  where "price" is not null
) as "ranked"
where "rank" <= {p1:Int64}
order by "region", "rank";
-- p1 = 2
