with "derived" as (
  select "units" - ("units" % cast($1 as bigint) + cast($2 as bigint)) % cast($3 as bigint) as "size"
  from "sales"
  where "units" < cast($4 as bigint) or "units" >= cast($5 as bigint)
),
"grouped" as (
  select
    "size",
    count(*) as "count"
  from "derived"
  group by "size"
),
"grouped_2" as (
  select
    min("size") as "first",
    cast(trunc(nullif(cast(max("size") - min("size") as double precision) / nullif(cast($6 as bigint), 0), 'NaN')) as bigint) + cast($7 as bigint) as "steps"
  from "grouped"
  having count(*) > 0
),
"derived_2" as (
  select
    "grouped_2"."first" + (cast(_keyfold_copy as bigint) - cast($8 as bigint)) * cast($9 as bigint) as "size",
    cast(_keyfold_copy as bigint) as "row_order"
  from "grouped_2"
  cross join lateral generate_series(1, "grouped_2"."steps") as _keyfold_copies(_keyfold_copy)
),
"keys" as (
  select
    "size",
    count(*) as "matches"
  from "grouped"
  group by "size"
),
"derived_3" as (
  select
    "derived_2"."size",
    cast($10 as bigint) as "count",
    "derived_2"."row_order"
  from "derived_2"
  left join "keys" on "derived_2"."size" is not distinct from "keys"."size"
  where "keys"."matches" is null
),
"stacked" as (
  select
    "size",
    "count",
    0 as "member",
    row_number() over (order by "size") as "row_order"
  from "grouped"
  union all
  select
    "size",
    "count",
    1 as "member",
    row_number() over (order by "row_order") as "row_order"
  from "derived_3"
)
select
  "size",
  "count"
from "stacked"
order by "size", "stacked"."member", "stacked"."row_order";
-- $1 = 5
-- $2 = 5
-- $3 = 5
-- $4 = 5
-- $5 = 20
-- $6 = 5
-- $7 = 1
-- $8 = 1
-- $9 = 5
-- $10 = 0
