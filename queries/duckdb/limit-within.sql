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
where "rank" <= cast($1 as bigint)
order by "region", "ranked"."rank"
offset cast($2 as bigint);
-- $1 = 2
-- $2 = 1
