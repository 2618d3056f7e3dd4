with "ranked" as (
  select
    "day",
    "region",
    "product",
    "units",
    "price",
    row_number() over (partition by "region") as "rank"
  from "sales"
)
select
  "day",
  "region",
  "product",
  "units",
  "price"
from "ranked"
where "rank" <= ?
order by "region", "ranked"."rank"
limit ?
offset ?;
-- ?1 = 2
-- ?2 = -1
-- ?3 = 1
