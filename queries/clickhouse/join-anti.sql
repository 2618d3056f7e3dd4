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
    ifNull("region", '') as "match"
  from "sales"
) as "left_side"
global all left join (
  select
    "matches",
    ifNull("region", '') as "match"
  from (
    select
      "region",
      toInt64(count(*)) as "matches"
    from "targets"
    group by "region"
  ) as "keys"
  where "region" is not null
) as "right_side" using ("match")
where "matches" is null
settings join_use_nulls = 1;
