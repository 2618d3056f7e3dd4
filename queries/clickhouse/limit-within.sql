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
    row_number() over (partition by "region") as "rank"
  from "sales"
) as "ranked"
where "rank" <= {p1:Int64}
order by "region", "rank"
offset {p2:Int64};
-- p1 = 2
-- p2 = 1
