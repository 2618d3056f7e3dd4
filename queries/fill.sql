with "derived" as (
  select "units" - ("units" % cast(? as integer) + cast(? as integer)) % cast(? as integer) as "size"
  from "sales"
  where "units" < ? or "units" >= ?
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
    iif(abs((cast(max("size") - min("size") as real) / ?)) < 9223372036854775807, cast((cast(max("size") - min("size") as real) / ?) as integer), (cast(max("size") - min("size") as real) / ?)) + cast(? as integer) as "steps"
  from "grouped"
  having count(*) > 0
),
"derived_2" as (
  select
    "grouped_2"."first" + ((_keyfold_copies.key + 1) - cast(? as integer)) * cast(? as integer) as "size",
    (_keyfold_copies.key + 1) as "row_order"
  from "grouped_2"
  cross join json_each('[0' || replace(hex(zeroblob("grouped_2"."steps" - 1)), '00', ',0') || ']') as _keyfold_copies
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
    cast(? as integer) as "count",
    "derived_2"."row_order"
  from "derived_2"
  left join "keys" on "derived_2"."size" is "keys"."size"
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
-- ?1 = 5
-- ?2 = 5
-- ?3 = 5
-- ?4 = 5
-- ?5 = 20
-- ?6 = 5
-- ?7 = 5
-- ?8 = 5
-- ?9 = 1
-- ?10 = 1
-- ?11 = 5
-- ?12 = 0
