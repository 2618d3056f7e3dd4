with "ranked" as (
  select
    "day",
    "region",
    "product",
    "units",
    "price",
    row_number() over (partition by "region" order by "price" desc) as "rank"
  from "sales"
  where "price" is not null
)
select
  "day",
  "region",
  "product",
  "units",
  "price"
from "ranked"
where "rank" <= cast($1 as bigint)
order by "region", "ranked"."rank";
-- $1 = 2
